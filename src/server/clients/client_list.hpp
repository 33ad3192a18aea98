#pragma once

#include <list>

#include "base/event/mailbox.hpp"
#include "server/clients/client.hpp"
#include "server/clients/client_connector.hpp"
#include "server/clients/refused_clients.hpp"

namespace sendspind {

/// The connections, and which of them may have roles. Control thread.
///
/// At most one client that has been greeted has any one id. One that has ended stays in the list
/// until the next sweep, since it may still be on the stack.
class ClientList final : Client::Host, NonMovable {
public:
    struct Settings {
        std::string server_name;
        ServerNetworkSettings network;
        std::vector<std::string> approved_names;  ///< or ids; each approves one player, once
        bool allow_plaintext = false;
    };
    struct Callbacks {
        std::function<void()> on_change;
        std::function<void(Client&, Json)> on_command;
        std::function<void(Client&)> on_leave;
        std::function<void(Client&)> on_unavailable;
        std::function<void(Client&, int rate, std::span<const Frame>)> on_source_audio;
    };

    ClientList(EventLoop& loop, Settings settings, ServerStore& store, Callbacks callbacks);

    /// Closes every connection, and calls back when that has gone out.
    void shut_down(std::function<void()> done);

    /// Dials those that had asked not to be.
    void redial_all();

    /// What is stored of it, if it may have roles: it is approved, or has proved its pairing.
    [[nodiscard]] const KnownPlayer* record_of(const Client& client) const;
    [[nodiscard]] bool allowed(const Client& client) const { return record_of(client) != nullptr; }
    /// A clause on why it does not play; or empty.
    [[nodiscard]] std::string problem_of(const Client& client) const;

    [[nodiscard]] std::list<Client>& all() noexcept { return clients_; }
    /// Null unless it is connected.
    [[nodiscard]] Client* with_id(const std::string& id);
    [[nodiscard]] RefusedClients& refused() noexcept { return refused_; }
    [[nodiscard]] const std::string& server_name() const noexcept { return settings_.server_name; }
    [[nodiscard]] bool allows_plaintext() const noexcept { return settings_.allow_plaintext; }
    [[nodiscard]] int port() const { return connector_ ? connector_->port() : 0; }

private:
    void add(std::unique_ptr<WebSocket> socket, std::string address, Route route);
    [[nodiscard]] bool take_approval(const Client& client);
    void resume_pairing(Client& client);

    void on_greeted(Client& client) override;
    void on_changed(Client& /*client*/) override { callbacks_.on_change(); }
    void on_command(Client& client, Json command) override {
        callbacks_.on_command(client, command);
    }
    void on_leave(Client& client) override { callbacks_.on_leave(client); }
    void on_unavailable(Client& client) override { callbacks_.on_unavailable(client); }
    void on_source_audio(Client& client, int rate, std::span<const Frame> frames) override {
        callbacks_.on_source_audio(client, rate, frames);
    }
    void on_paired(Client& client, const Key& psk) override;
    /// Confirms the pairing to the player, or else goes back to what was known of it `before`.
    void on_stored(const std::string& id, const Key& psk, const std::optional<KnownPlayer>& before,
                   bool stored);
    void on_ended(Client& client, const std::string& reason, Redial redial) override;

    Settings settings_;
    ServerStore& store_;
    Callbacks callbacks_;
    Client::Shared shared_;
    Mailbox mailbox_{shared_.loop};
    WebSocketHub hub_;
    std::list<Client> clients_;                 // oldest first
    std::optional<ClientConnector> connector_;  // until shutting down
    RefusedClients refused_;
    Timer sweep_;
    log::Limiter strangers_{10, 10s};
};

}  // namespace sendspind
