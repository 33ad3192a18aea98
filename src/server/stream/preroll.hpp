#pragma once

#include "server/queue/play_queue.hpp"
#include "server/stream/crossfader.hpp"
#include "server/stream/position_map.hpp"

namespace sendspind {

/// A position within a crossfade can only be reached by mixing from before the crossfade, and
/// dropping what comes before that position.
struct Preroll {
    QueuePosition from;  ///< where to start mixing
    Duration length{};   ///< how much to drop
};

/// `heard` is the marker of the passage of `target`, if that is the one being heard.
Preroll plan_preroll(QueuePosition target, const PositionMarker& heard, PlayQueue& queue,
                     const FadeDefaults& fades);

}  // namespace sendspind
