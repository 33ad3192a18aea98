#include "server/stream/prefetcher.hpp"

#include <algorithm>
#include <cassert>

namespace sendspind {

void Prefetcher::start_at(std::uint32_t id, Duration from) {
    DecoderPool::Buffers old = std::exchange(buffers_, {});
    for (; id != 0 && buffers_.size() < kPassages; id = queue_.after(id, true)) {
        const Passage& passage = queue_.at(id);
        const bool is_first = buffers_.empty();
        const Duration start = std::max(is_first ? from : 0s, passage.timing.begins());
        const auto kept = std::ranges::find_if(old, [&](const auto& buffer) {
            return buffer && buffer->passage().id == id && buffer->from() == start &&
                   (is_first || !buffer->view().played);
        });
        buffers_.push_back(kept != old.end()
                               ? std::move(*kept)
                               : std::make_shared<PassageBuffer>(passage, start, open_source_));
    }
}

void Prefetcher::advance() {
    const std::uint32_t finished = current().passage().id;
    buffers_.erase(buffers_.begin());
    start_at(queue_.after(finished, true), 0s);
}

void Prefetcher::go_back_to(std::shared_ptr<PassageBuffer> finished) {
    buffers_.insert(buffers_.begin(), std::move(finished));
    start_at(current_id(), current().from());
}

void Prefetcher::drop_used() {
    std::erase_if(buffers_, [](const auto& buffer) {
        const PassageBuffer::View view = buffer->view();
        // What a station has sent goes stale.
        return view.played || view.failure || is_url(buffer->passage().path);
    });
}

PassageBuffer& Prefetcher::current() const noexcept {
    assert(!empty());
    return *buffers_.front();
}

}  // namespace sendspind
