#pragma once

#include <set>

#include "bus/player/sounds_interface.hpp"
#include "bus/player/visualizer_interface.hpp"

namespace sendspind {

/// /org/sendspind/Player, as dbus/*.xml describes it. Control thread.
class PlayerObject : NonMovable {
public:
    PlayerObject(EventLoop& loop, sdbus::IConnection& connection, Room& room);
    ~PlayerObject();

    void refresh(const RoomSnapshot& before, const RoomSnapshot& now);
    /// A caller has left the bus.
    void on_departure(const std::string& name);

private:
    void declare_room();
    void declare_server();
    void declare_commands();
    void declare_queries();
    void declare_pairing();
    void declare_input();
    void declare_eq();
    void calibrate(sdbus::MethodCall& call);
    void announce_stats();
    [[nodiscard]] Dictionary stats() const;

    Room& room_;
    BusObject<RoomSnapshot> object_;
    std::optional<SoundsInterface> sounds_;
    std::optional<VisualizerInterface> visualizer_;
    SlowReplies calibrations_;
    std::string calibration_caller_;  // of the last that began
    std::string audition_caller_;
    std::set<std::string> stats_watchers_;
    Timer stats_timer_;
};

}  // namespace sendspind
