#pragma once

#include "bus/bus_object.hpp"
#include "player/zone.hpp"

namespace sendspind {

/// /org/sendspind/Player, as dbus/*.xml describes it.
class PlayerObject : Pinned {
public:
    PlayerObject(sdbus::IConnection& connection, Zone& zone);
    ~PlayerObject();

    void refresh(const Snapshot& before, const Snapshot& now);

private:
    void declare_room();
    void declare_server();
    void declare_commands();
    void declare_queries();
    void declare_pairing();

    Zone& zone_;
    BusObject<Snapshot> object_;
};

}  // namespace sendspind
