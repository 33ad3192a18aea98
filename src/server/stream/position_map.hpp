#pragma once

#include <deque>
#include <memory>

#include "server/queue/play_queue.hpp"
#include "server/sources/source.hpp"

namespace sendspind {

/// How one playing of a passage began.
struct Transition {
    unsigned serial = 0;     ///< counts the playings, so that a repeat can be told from the last
    QueuePosition outgoing;  ///< where the passage before it was then
    Duration overlap{};
};

/// From `time` on, the timeline plays from `place`. If it is not `moving`, it stands still there.
struct PositionMarker {
    ServerTime time;
    QueuePosition place;
    bool moving = false;
    std::shared_ptr<const SourceInfo> info;  ///< once the passage has been opened
    Transition transition;
    Duration end = Duration::max();  ///< of the passage, once it has been mixed to there
};

/// Which position in the queue is heard at which time. Audio is mixed seconds ahead of the sound,
/// so the map reaches that far into the future. It does no I/O. Control thread.
///
/// There is always a first marker, which is in force whatever its time. The others are in the order
/// of their times. A last marker with no passage is the end of the queue.
class PositionMap {
public:
    /// Replaces all markers with one that stands still.
    void reset(PositionMarker marker);
    void add(PositionMarker marker);
    void add_end(ServerTime time) { add({time}); }
    /// The last marker's position runs no further, even if the next marker comes later.
    void set_last_end(Duration end) noexcept { markers_.back().end = end; }
    /// The queue has grown, so an end that has not been reached is void.
    void remove_end() noexcept;
    /// Drops what follows that playing of a passage.
    void remove_after(unsigned serial) noexcept;
    void set_current_info(std::shared_ptr<const SourceInfo> info) noexcept {
        markers_.front().info = std::move(info);
    }
    /// Drops the markers that have been superseded by `now`. Returns whether there were any.
    bool advance(ServerTime now) noexcept;

    /// The one in force as of the last advance().
    [[nodiscard]] const PositionMarker& current() const noexcept { return markers_.front(); }
    [[nodiscard]] const PositionMarker& at(ServerTime time) const noexcept;
    /// The position runs no further than `audio_ends`, where the timeline's audio stops.
    [[nodiscard]] QueuePosition position_at(ServerTime time, ServerTime audio_ends) const noexcept;
    [[nodiscard]] std::optional<ServerTime> next_change() const noexcept;
    [[nodiscard]] bool has_end() const noexcept { return markers_.back().place.id == 0; }
    [[nodiscard]] const std::deque<PositionMarker>& markers() const noexcept { return markers_; }

private:
    std::deque<PositionMarker> markers_{{}};
};

}  // namespace sendspind
