#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "protocol/events.hpp"

namespace sendspind {

/// Chunks play in the order in which they came, so one with a timestamp far ahead would hold up all
/// that follow. It is known for a stray when the stream goes on from well before it.
class StrayWatch {
public:
    struct Held {
        AudioFormat format;
        ServerTime due;
        Bytes data;
    };

    /// False if the chunk is held back, because it is far behind the newest but not yet late.
    bool admit(const event::Audio& audio, std::optional<ServerTime> playing) {
        const bool behind =
            newest_ && audio.due < *newest_ - kFar && playing && audio.due >= *playing;
        if (!behind || (!held_.empty() && std::chrono::abs(audio.due - held_.back().due) > kFar))
            held_.clear();
        if (behind)
            held_.push_back({audio.format, audio.due, {audio.data.begin(), audio.data.end()}});
        newest_ = std::max(newest_, std::optional{audio.due});
        return !behind;
    }

    /// Once enough of those agree, gives them: clear from the first, and queue them all.
    std::vector<Held> take_proven() {
        if (held_.size() < kWitnesses) return {};
        newest_ = held_.back().due;
        return std::exchange(held_, {});
    }

    /// With nothing, everything was cleared.
    void on_clear(std::optional<ServerTime> from) noexcept {
        newest_ = std::min(newest_, from);
        held_.clear();
    }

private:
    static constexpr Duration kFar = 1s;
    static constexpr std::size_t kWitnesses = 3;

    std::optional<ServerTime> newest_;
    std::vector<Held> held_;
};

}  // namespace sendspind
