#pragma once

#include "protocol/group_state.hpp"
#include "server/server.hpp"

namespace sendspind {

// The adapter for controllers: clients by the controller role, and desktops by MPRIS. They are
// trusted with playback, and only with what is offered to them now.

Controller controller_of(Group& group);

/// The `controller` object of server/state. The oldest players fail on a command that they do not
/// know.
JsonObject write_controller_state(const Controller& controller, Dialect dialect);

/// The `controller` object of client/command. Throws BadInput if it is malformed.
GroupCommand read_controller_command(Json command);
/// Carries it out if it is offered, unless it is `switch`, which concerns a client. A controller
/// gets no answer, so a refusal is only logged.
void run_controller_command(Server& server, Group& group, const GroupCommand& command);
/// Both, for a client's own group.
void on_controller_command(Server& server, const Client& client, Json command);

}  // namespace sendspind
