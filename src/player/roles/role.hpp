#pragma once

#include "player/connection/connection.hpp"

namespace sendspind {

/// One of the protocol's roles, on the room's side. It outlives connections. Control thread.
///
/// For each server that gets the room, the calls come in this order:
///
///     attach  (activate  (on_message | on_data | on_activities | on_writable)*  deactivate)*
///     detach
///
/// with on_burst() anywhere between attach() and detach().
class Role : NonMovable {
public:
    virtual ~Role() = default;

    [[nodiscard]] virtual RoleId id() const noexcept = 0;
    /// A role that is not offered is never activated, whatever a server says.
    [[nodiscard]] virtual bool offered(ProtocolForm /*form*/) const noexcept { return true; }
    /// Adds its members to client/hello. This is for any connection, attached or not.
    virtual void write_hello(ProtocolForm /*form*/, JsonObject& /*hello*/) const {}
    /// Adds its members to client/state, while it is active. When they have changed, call
    /// Connection::report_state().
    virtual void write_state(JsonObject& /*state*/) const {}

    /// The connection lasts until detach().
    virtual void attach(Connection& /*connection*/) {}
    virtual void detach() {}
    virtual void activate(ProtocolForm form) = 0;
    /// Forget all that the server has said.
    virtual void deactivate() = 0;

    /// Every active role is shown every message, and ignores those that are not its own. Throwing
    /// BadInput ends the connection.
    virtual void on_message(const Message& message, LocalTime arrival) = 0;
    virtual void on_data(ByteView /*bytes*/, LocalTime /*arrival*/) {}
    /// After each activation.
    virtual void on_activities(Activities /*activities*/) {}
    /// Answers Connection::request_writable().
    virtual void on_writable() {}
    /// The estimate of the server's clock has changed. Returns whether the room's status has too.
    virtual bool on_burst() { return false; }
};

}  // namespace sendspind
