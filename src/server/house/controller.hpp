#pragma once

#include "server/house/group_list.hpp"

namespace sendspind {

// What a controller may ask of a group: a client by the controller role, or a desktop by MPRIS.

Controller controller_of(const Group& group, GroupList& groups);

/// The `controller` object of server/state. The oldest players fail on a command that they do not
/// know.
JsonObject write_controller_state(const Controller& controller, Dialect dialect);

/// The `controller` object of client/command. Throws BadInput if it is malformed.
GroupCommand read_controller_command(Json command);

/// Carries it out if it is offered, unless it is `switch`, which concerns a client.
void run_controller_command(const GroupCommand& command, const GroupId& group, GroupList& groups);

}  // namespace sendspind
