#include "player/switchboard.hpp"

#include <algorithm>
#include <array>

#include "player/admission.hpp"
#include "protocol/base64.hpp"
#include "protocol/encrypted_session.hpp"
#include "protocol/plaintext_session.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMostProvisional = 16;
/// Longer than the five minutes to which aiosendspin backs off.
constexpr Duration kFallbackLifetime = 6min;
constexpr std::size_t kMostFallbacks = 64;

Claim claim_of(const Connection& connection) noexcept {
    return {connection.session().server().id, connection.activation().activities};
}

}  // namespace

std::string_view name_of(ConnectionState state) noexcept {
    constexpr std::array kNames{"listening", "dialling", "handshaking", "connected", "ready"};
    return kNames[static_cast<std::size_t>(state)];
}

Switchboard::Switchboard(EventLoop& loop, const Reach& reach, Cipher cipher, ClientInfo info,
                         StateStore& store, PlayerRole& role)
    : loop_{loop},
      cipher_{cipher},
      info_{std::move(info)},
      store_{store},
      role_{role},
      hub_{loop},
      sweep_{loop, [this] { connections_.remove_if(std::mem_fn(&Connection::ended)); }} {
    rendezvous_.emplace(
        loop, hub_, reach, info_.name,
        [this](std::unique_ptr<WebSocket> socket, std::string peer) {
            add(std::move(socket), std::move(peer));
        },
        [] {});
}

void Switchboard::shut_down(std::function<void()> done) {
    rendezvous_.reset();
    for (Connection& connection : connections_) connection.end("shutting down", Goodbye::shutdown);
    hub_.when_idle(std::move(done));
}

ConnectionState Switchboard::state() const noexcept {
    if (admitted_ != nullptr) {
        return admitted_->activation().player ? ConnectionState::ready : ConnectionState::connected;
    }
    if (!std::ranges::all_of(connections_, &Connection::ended)) return ConnectionState::handshaking;
    return rendezvous_ && rendezvous_->listening() ? ConnectionState::listening
                                                   : ConnectionState::dialling;
}

void Switchboard::add(std::unique_ptr<WebSocket> socket, std::string peer) {
    // The oldest goes, not the newest, so that idle connections cannot keep a real server out.
    const auto provisional = [&](const Connection& c) { return !c.ended() && &c != admitted_; };
    if (std::ranges::count_if(connections_, provisional) >= std::ptrdiff_t{kMostProvisional}) {
        std::ranges::find_if(connections_, provisional)
            ->end("too many connections are waiting", Goodbye::concurrent_attempt);
    }
    const bool open = socket->is_open();
    Connection::Owner& owner = *this;
    Connection& added = connections_.emplace_back(loop_, std::move(socket), std::move(peer), owner);
    if (open) added.start();
}

std::unique_ptr<Session> Switchboard::make_session(Connection& connection, Wire& wire) {
    const auto fallback = plaintext_next_.extract(connection.peer());
    if (fallback && LocalClock::now() < fallback.mapped()) {
        return std::make_unique<PlaintextSession>(wire, info_,
                                                  to_base64url(store_.identity().public_key));
    }
    return std::make_unique<EncryptedSession>(wire, info_, store_.identity(), cipher_,
                                              /*unpaired_access=*/true);
}

void Switchboard::on_event(Connection& connection, const Event& event, LocalTime arrival) {
    const auto* activated = std::get_if<event::Activated>(&event);
    if (activated != nullptr && &connection != admitted_) arbitrate(connection);
    if (&connection != admitted_) return;
    if (activated != nullptr && activated->activities.playback) {
        Settings settings = store_.settings();
        settings.last_playback_server = connection.session().server().id;
        store_.update(settings);
    }
    role_.on_event(event, arrival);
}

void Switchboard::arbitrate(Connection& incoming) {
    if (admitted_ != nullptr) {
        if (!displaces(claim_of(incoming), claim_of(*admitted_),
                       store_.settings().last_playback_server)) {
            return incoming.end("another server has the room", Goodbye::concurrent_attempt);
        }
        admitted_->end("another server takes the room", Goodbye::another_server);
    }
    admitted_ = &incoming;
    const Session& session = incoming.session();
    log::write(
        session.encrypted() ? log::Level::info : log::Level::warning,
        fmt::format("connected to {} at {}, {}", quote(session.server().name), incoming.peer(),
                    session.encrypted() ? "encrypted" : "in plaintext: it is an older server"));
    role_.attach(incoming);
}

void Switchboard::on_burst(Connection& connection) {
    if (&connection == admitted_) role_.on_burst();
}

void Switchboard::on_ended(Connection& connection, const std::string& reason, bool try_plaintext) {
    sweep_.start(0s);
    if (&connection == admitted_) {
        role_.detach();
        admitted_ = nullptr;
        log::info("disconnected from {}: {}", quote(connection.session().server().name), reason);
    } else if (try_plaintext) {
        const auto soonest = [](const auto& entry) { return entry.second; };
        if (plaintext_next_.size() >= kMostFallbacks) {
            plaintext_next_.erase(std::ranges::min_element(plaintext_next_, {}, soonest));
        }
        plaintext_next_[connection.peer()] = LocalClock::now() + kFallbackLifetime;
        failures_.warning(
            "{} does not speak the encrypted protocol ({}); its next connection "
            "will be in plaintext",
            connection.peer(), reason);
    } else if (connection.opened()) {
        failures_.warning("the connection with {} has ended: {}", connection.peer(), reason);
    }
    if (rendezvous_) rendezvous_->on_ended(try_plaintext);
}

}  // namespace sendspind
