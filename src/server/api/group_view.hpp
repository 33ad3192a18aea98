#pragma once

#include "server/roles/client_view.hpp"
#include "server/server.hpp"

namespace sendspind {

/// What the client should have been told. It is the same for all the members of a group that speak
/// one dialect.
ClientView view_of(Server& server, const Client& client);

}  // namespace sendspind
