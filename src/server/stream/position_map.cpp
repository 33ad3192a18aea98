#include "server/stream/position_map.hpp"

#include <algorithm>
#include <cassert>

namespace sendspind {

void PositionMap::reset(PositionMarker marker) {
    assert(!marker.moving);
    markers_ = {std::move(marker)};
}

void PositionMap::add(PositionMarker marker) {
    assert(markers_.size() == 1 || marker.time >= markers_.back().time);
    markers_.push_back(std::move(marker));
}

void PositionMap::remove_end() noexcept {
    if (markers_.size() > 1 && has_end()) markers_.pop_back();
}

void PositionMap::remove_after(unsigned serial) noexcept {
    while (markers_.size() > 1 && (has_end() || markers_.back().transition.serial > serial))
        markers_.pop_back();
}

bool PositionMap::advance(ServerTime now) noexcept {
    const std::size_t before = markers_.size();
    while (markers_.size() > 1 && markers_[1].time <= now) markers_.pop_front();
    return markers_.size() != before;
}

const PositionMarker& PositionMap::at(ServerTime time) const noexcept {
    return *std::find_if(markers_.rbegin(), markers_.rend() - 1,
                         [&](const PositionMarker& one) { return one.time <= time; });
}

QueuePosition PositionMap::position_at(ServerTime time, ServerTime audio_ends) const noexcept {
    const PositionMarker& marker = at(time);
    const Duration played = marker.moving ? std::min(time, audio_ends) - marker.time : 0s;
    return {marker.place.id, std::min(marker.place.position + played, marker.end)};
}

std::optional<ServerTime> PositionMap::next_change() const noexcept {
    return markers_.size() > 1 ? std::optional{markers_[1].time} : std::nullopt;
}

}  // namespace sendspind
