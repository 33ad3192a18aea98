#pragma once

#include "base/backoff.hpp"
#include "base/log.hpp"
#include "net/resolver.hpp"
#include "net/websocket_hub.hpp"

namespace sendspind {

/// Dials one URL until a WebSocket opens, trying each of the host's addresses in turn, and waits
/// from 100 ms to 30 s between rounds. Control thread.
class Dialer final : WebSocket::Handler, Pinned {
public:
    using OnOpen = std::function<void(std::unique_ptr<WebSocket>)>;

    /// Starts dialling.
    Dialer(EventLoop& loop, WebSocketHub& hub, Url url, OnOpen on_open);

    /// The connection has ended: dial again. The waits start over only if it had lasted.
    void redial();
    /// The connection has ended, and the next will go differently: dial without backing off.
    void redial_soon() { retry_.start(backoff_.shortest()); }

    [[nodiscard]] const Url& url() const noexcept { return url_; }

private:
    void resolve();
    void try_next(const std::string& last_failure);

    void on_open() override;
    void on_message(MessageKind, ByteView, LocalTime) override {}
    void on_writable() override {}
    void on_closed(const std::string& reason, bool /*by_peer*/) override { try_next(reason); }

    EventLoop& loop_;
    WebSocketHub& hub_;
    Url url_;
    OnOpen on_open_;
    Backoff backoff_{100ms, 30s};
    Timer retry_;
    Timer timeout_;
    std::optional<Resolution> resolution_;
    std::vector<std::string> addresses_;  // still to try
    std::unique_ptr<WebSocket> socket_;
    LocalTime opened_;
    log::Limiter failures_{3, 5min};
};

}  // namespace sendspind
