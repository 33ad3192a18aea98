#include "player/rendezvous.hpp"

namespace sendspind {

Rendezvous::Rendezvous(EventLoop& loop, WebSocketHub& hub, const Reach& reach,
                       const std::string& /*name*/, OnSocket on_socket,
                       std::function<void()> on_change)
    : on_socket_{std::move(on_socket)}, on_change_{std::move(on_change)} {
    if (reach.server) {
        log::info("dialling {}", reach.server->text());
        dialer_.emplace(loop, hub, *reach.server, [this](std::unique_ptr<WebSocket> socket) {
            on_socket_(std::move(socket), dialer_->url().text());
        });
        return;
    }
    listener_.emplace(loop, reach.bind, reach.port, [this, &hub](Fd socket, const Address& peer) {
        on_socket_(hub.adopt(std::move(socket)), peer.host());
    });
    const Address address = listener_->address();
    log::info("listening on {}", Url{address.host(), address.port()}.text());
}

void Rendezvous::on_ended(bool soon) {
    if (!dialer_) return;
    if (soon) {
        dialer_->redial_soon();
    } else {
        dialer_->redial();
    }
}

void Rendezvous::set_name(const std::string& /*name*/) {}

int Rendezvous::port() const {
    return listener_ ? listener_->address().port() : 0;
}

std::string Rendezvous::waiting_for() const {
    if (dialer_) return fmt::format("Trying to reach the server at {}.", dialer_->url().text());
    return fmt::format("Waiting for a server to connect to port {}.", port());
}

}  // namespace sendspind
