#pragma once

#include "protocol/server_session.hpp"
#include "server/roles/client_view.hpp"

namespace sendspind {

/// One of the protocol's roles, on the server's side of one connection. Control thread.
class ServerRole : NonMovable {
public:
    virtual ~ServerRole() = default;

    [[nodiscard]] virtual RoleId id() const noexcept = 0;

    /// It has been activated or withdrawn, so both sides say everything afresh.
    virtual void reset() = 0;
    /// Reads its part of client/hello. Throws BadInput.
    virtual void read_hello(Json /*payload*/) {}
    /// Reads its part of client/state. Only while it is active. Throws BadInput.
    virtual void read_state(Json /*payload*/) {}
    /// Adds its part to server/state, if that has changed. Only while it is active.
    virtual void write_state(const ClientView& /*view*/, JsonObject& /*state*/) {}

    /// Starts, changes or ends its stream to suit the view. It is called whether or not the role is
    /// active, and with a view that allows nothing before the roles are withdrawn.
    virtual void update_stream(const ClientView& /*view*/, ServerTime /*now*/) {}
    /// Sends at most one message of its stream. Returns `now` if it did, a later time if it must
    /// wait until then, and otherwise nothing.
    virtual std::optional<ServerTime> send_next(ServerTime /*now*/) { return std::nullopt; }
};

}  // namespace sendspind
