#pragma once

#include <list>

#include "player/player_role.hpp"
#include "player/rendezvous.hpp"

namespace sendspind {

enum class ConnectionState {
    listening,    ///< waiting to be dialled
    dialling,     ///< or waiting to dial again
    handshaking,  ///< no server has declared itself yet
    connected,    ///< a server is admitted, but has not activated the player role
    ready,        ///< it may play here
};

std::string_view name_of(ConnectionState state) noexcept;

/// Holds a room's connections, picks the form of the protocol for each, and gives the room to one
/// of them at a time. Control thread.
class Switchboard final : Connection::Owner, Pinned {
public:
    /// Throws if it cannot listen.
    Switchboard(EventLoop& loop, const Reach& reach, Cipher cipher, ClientInfo info,
                StateStore& store, PlayerRole& role);

    /// Says goodbye to every server, and calls back when that has gone out.
    void shut_down(std::function<void()> done);

    [[nodiscard]] ConnectionState state() const noexcept;
    [[nodiscard]] std::string waiting_for() const {
        return rendezvous_ ? rendezvous_->waiting_for() : "Shutting down.";
    }
    [[nodiscard]] const Connection* admitted() const noexcept { return admitted_; }

private:
    void add(std::unique_ptr<WebSocket> socket, std::string peer);
    void arbitrate(Connection& incoming);

    std::unique_ptr<Session> make_session(Connection& connection, Wire& wire) override;
    void on_event(Connection& connection, const Event& event, LocalTime arrival) override;
    void on_burst(Connection& connection) override;
    void on_ended(Connection& connection, const std::string& reason, bool try_plaintext) override;

    EventLoop& loop_;
    Cipher cipher_;
    ClientInfo info_;
    StateStore& store_;
    PlayerRole& role_;
    WebSocketHub hub_;
    std::list<Connection> connections_;  // oldest first
    Connection* admitted_ = nullptr;
    std::map<std::string, LocalTime> plaintext_next_;  // peers, and until when
    std::optional<Rendezvous> rendezvous_;             // until shutting down
    Timer sweep_;
    log::Limiter failures_{10, 10s};
};

}  // namespace sendspind
