#pragma once

#include "bus/bus_object.hpp"
#include "protocol/group_state.hpp"

namespace sendspind {

/// What MPRIS shows of a room, or of one of the server's groups.
struct MprisState {
    std::string name;
    std::string status;  ///< playing, paused or stopped
    Track track;
    std::string cover_path;
    Controller controller;
    int volume = 0;
    unsigned seeks = 0;
};

/// What an MprisObject stands for. Requests throw as a method may.
struct MprisSubject {
    std::function<MprisState()> state;
    std::function<std::int64_t()> position_ms;
    std::function<void(const GroupCommand&)> command;
    std::function<void(std::int64_t)> set_volume;
};

/// An MPRIS 2.2 player. Control thread.
class MprisObject : NonMovable {
public:
    MprisObject(sdbus::IConnection& connection, MprisSubject subject);

    /// Announces what has changed.
    void refresh();

private:
    void declare_application();
    void declare_transport();
    void declare_state();
    /// MPRIS wants no error for what the player cannot do now.
    void try_command(const GroupCommand& command) const;
    void seek_by(std::int64_t offset_ms);
    [[nodiscard]] std::int64_t position_us() const;

    MprisSubject subject_;
    MprisState announced_;
    BusObject<MprisState> object_;
};

}  // namespace sendspind
