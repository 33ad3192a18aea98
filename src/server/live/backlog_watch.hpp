#pragma once

#include <algorithm>
#include <optional>

#include "base/time.hpp"

namespace sendspind {

/// Finds the backlog that a writer delivers after a stall. Control thread.
///
/// A backlog comes soon after the gap, and then stays level, since the writer keeps its own time.
/// What a writer with no clock has written ahead rises or falls, and none of it may be cut.
class BacklogWatch {
public:
    /// It finds none.
    BacklogWatch() = default;
    /// The audio goes on now, after a gap of that length.
    BacklogWatch(Duration gap, ServerTime now) noexcept
        : gap_{gap}, until_{now + kSoon}, level_since_{now} {}

    /// Takes what WriterClock::observe() does. Returns how much to cut, at most once.
    std::optional<Duration> observe(Duration excess, ServerTime now) noexcept {
        if (now > until_ || gap_ == 0ns) return std::nullopt;
        if (excess < kLeast || abs(excess - level_) > kUnevenness) {
            level_ = excess;
            level_since_ = now;
        }
        if (now - level_since_ < kWait) return std::nullopt;
        until_ = {};
        return std::min(excess, gap_);
    }

private:
    /// Less than this is left to the resampler.
    static constexpr Duration kLeast = 200ms;
    static constexpr Duration kUnevenness = 100ms;
    static constexpr Duration kWait = 1s;
    static constexpr Duration kSoon = 10s;

    Duration gap_{};
    ServerTime until_;
    Duration level_{};
    ServerTime level_since_;
};

}  // namespace sendspind
