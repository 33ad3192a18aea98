#pragma once

#include "server/house/group_list.hpp"
#include "server/roles/client_view.hpp"

namespace sendspind {

/// What the members of `group` that speak `dialect` should have been told. `server_key` makes the
/// group's id in the protocol unique to this server.
ClientView view_of(const GroupId& group, Dialect dialect, GroupList& groups, ClientList& clients,
                   const Key& server_key);

}  // namespace sendspind
