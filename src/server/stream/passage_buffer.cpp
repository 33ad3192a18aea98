#include "server/stream/passage_buffer.hpp"

#include <algorithm>
#include <cassert>
#include <utility>

#include "base/size.hpp"

namespace sendspind {
namespace {

constexpr Duration kStationAmount = 10s;
/// After this long a decoder thread looks whether another passage needs it more.
constexpr Duration kLongestSlice = 5ms;

}  // namespace

Duration PassageBuffer::target() const noexcept {
    return state_.info && state_.info->live ? kStationAmount : wanted_;
}

PassageBuffer::View PassageBuffer::view() const {
    const std::scoped_lock lock{mutex_};
    View view = state_;
    const bool full = view.complete || (view.info && view.held() >= target());
    view.percent = full ? 100 : static_cast<int>(100 * view.held() / std::max(target(), 1ns));
    return view;
}

void PassageBuffer::want(Duration amount, bool plays) {
    const std::scoped_lock lock{mutex_};
    wanted_ = amount;
    plays_ = plays;
}

bool PassageBuffer::needs_work() const {
    const std::scoped_lock lock{mutex_};
    if (!plays_ && remote_) return false;
    return !state_.complete && (!state_.info || state_.held() < target());
}

void PassageBuffer::take(std::size_t n, std::vector<Frame>& out) {
    const std::scoped_lock lock{mutex_};
    out.clear();
    frames_.take(n, &out);
    state_.next += frames(n);
    state_.played = true;
    pass_title_changes();
}

/// With the mutex held.
void PassageBuffer::pass_title_changes() {
    for (; !title_changes_.empty() && title_changes_[0].first <= state_.next;
         title_changes_.pop_front()) {
        SourceInfo info = *state_.info;
        info.tags = passage_.describe(title_changes_[0].second);
        state_.info = std::make_shared<const SourceInfo>(std::move(info));
    }
}

DecodedFrames PassageBuffer::take_rest() {
    const std::scoped_lock lock{mutex_};
    assert(state_.complete);
    state_.next = state_.decoded_until;
    state_.played = true;
    return frames_;
}

DecodedFrames PassageBuffer::release() {
    const std::scoped_lock lock{mutex_};
    return std::exchange(frames_, {});
}

void PassageBuffer::put_back(DecodedFrames rest, Duration heard) {
    const std::scoped_lock lock{mutex_};
    frames_ = std::move(rest);
    frames_.take(std::min(to_size(count(frames_in(heard, state_.info->rate))), frames_.size()),
                 nullptr);
    state_.next = state_.decoded_until - frames(frames_.size());
}

void PassageBuffer::work() noexcept {
    try {
        return source_ ? decode() : open();
    } catch (const std::exception& error) {
        source_.reset();
        const std::scoped_lock lock{mutex_};
        const bool unreachable = dynamic_cast<const SourceUnreachable*>(&error) != nullptr;
        using Kind = PassageFailure::Kind;
        state_.failure = {unreachable ? Kind::unreachable : Kind::unplayable, error.what()};
        state_.complete = true;
    }
}

void PassageBuffer::open() {
    source_ = open_source_(passage_, abandoned_);
    SourceInfo info = source_->info;
    passage_.timing.check(info.length_is_exact ? info.length : std::nullopt);
    info.tags = passage_.describe(info.tags);
    const Frames first = frames_in(from_, info.rate);
    source_->skip_to(first);

    const std::scoped_lock lock{mutex_};
    state_.next = state_.decoded_until = first;
    state_.info = std::make_shared<const SourceInfo>(std::move(info));
}

void PassageBuffer::decode() {
    const View before = view();
    const SourceInfo& info = *before.info;
    std::vector<Frame> decoded;
    bool more = true;
    std::exception_ptr failure;
    std::optional<std::pair<Frames, Track>> title_change;
    const LocalTime began = LocalClock::now();
    try {
        do {
            const Frames first = before.decoded_until + frames(decoded.size());
            more = source_->read(decoded);
            if (auto tags = std::exchange(source_->new_tags, std::nullopt))
                title_change.emplace(first, *tags);
        } while (more && !title_change && std::ssize(decoded) < info.rate / 4 &&
                 LocalClock::now() < began + kLongestSlice);
    } catch (const std::runtime_error&) {
        failure = std::current_exception();  // what came before it still plays
    }
    if (passage_.timing.end) {
        const std::int64_t left =
            count(frames_in(*passage_.timing.end, info.rate) - before.decoded_until);
        more = more && std::ssize(decoded) < left;
        decoded.resize(to_size(std::clamp<std::int64_t>(left, 0, std::ssize(decoded))));
    }
    if (!more) source_.reset();
    // An encoder would dither the bits that are beyond the source's own.
    const auto kept = static_cast<std::int32_t>(~0U << (32 - info.bits));
    for (Frame& frame : decoded) frame = {frame.left & kept, frame.right & kept};
    auto block = std::make_shared<const FrameBlock>(decoded);

    const std::scoped_lock lock{mutex_};
    frames_.append(std::move(block));
    state_.decoded_until += frames(decoded.size());
    state_.work += LocalClock::now() - began;
    if (title_change) title_changes_.push_back(std::move(*title_change));
    pass_title_changes();
    if (failure) std::rethrow_exception(failure);
    state_.complete = !more;
    if (!more && !info.live &&
        state_.decoded_until == frames_in(passage_.timing.begins(), info.rate)) {
        state_.failure = {.text = "the file ends before the passage starts"};
    }
}

}  // namespace sendspind
