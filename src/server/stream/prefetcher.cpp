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
    for (const auto& buffer : old) {
        if (buffer) retire(*buffer);
    }
}

DecodedFrames Prefetcher::advance() {
    const std::uint32_t finished = current().passage().id;
    DecodedFrames rest = retire(current());
    buffers_.erase(buffers_.begin());
    start_at(queue_.after(finished, true), 0s);
    return rest;
}

void Prefetcher::go_back_to(std::shared_ptr<PassageBuffer> finished) {
    buffers_.insert(buffers_.begin(), std::move(finished));
    start_at(current_id(), current().from());
}

void Prefetcher::drop_used() {
    std::erase_if(buffers_, [this](const auto& buffer) {
        const PassageBuffer::View view = buffer->view();
        const bool used = view.played || view.failure || buffer->remote();
        if (used) retire(*buffer);
        return used;
    });
}

void Prefetcher::renew(std::size_t index) {
    auto& buffer = buffers_[index];
    retire(*buffer);
    buffer = std::make_shared<PassageBuffer>(buffer->passage(), buffer->from(), open_source_);
}

DecodedFrames Prefetcher::retire(PassageBuffer& buffer) {
    DecodedFrames held = buffer.release();
    retired_.insert(held.blocks().begin(), held.blocks().end());
    return held;
}

bool Prefetcher::free_some() {
    constexpr std::size_t kMostFrames = 1U << 18U;
    std::size_t freed = 0;
    std::erase_if(retired_, [&](const DecodedFrames::Block& block) {
        if (freed >= kMostFrames || block.use_count() > 1) return false;
        freed += block->frames().size();
        return true;
    });
    return freed >= kMostFrames;
}

PassageBuffer& Prefetcher::current() const noexcept {
    assert(!empty());
    return *buffers_.front();
}

}  // namespace sendspind
