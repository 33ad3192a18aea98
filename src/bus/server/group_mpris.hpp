#pragma once

#include <optional>

#include "bus/bus_connection.hpp"
#include "bus/mpris_object.hpp"
#include "server/server.hpp"

namespace sendspind {

/// One group as an MPRIS player. MPRIS has one path for all players, so each needs a connection of
/// its own. Control thread.
class GroupMpris : NonMovable {
public:
    GroupMpris(EventLoop& loop, Server& server, Group& group, BusChoice choice);

    void refresh() {
        if (object_) object_->refresh();
    }

private:
    std::optional<MprisObject> object_;
    BusConnection bus_;
};

}  // namespace sendspind
