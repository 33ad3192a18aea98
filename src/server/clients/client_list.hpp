#pragma once

#include <list>

#include "base/event/mailbox.hpp"
#include "server/clients/client.hpp"
#include "server/clients/client_connector.hpp"
#include "server/clients/refused_clients.hpp"

namespace sendspind {

/// All that others may know of one player.
struct PlayerStatus {
    std::string id;
    std::string name;
    std::string trust;    ///< paired, approved or unapproved
    std::string state;    ///< offline, connected, ready or playing
    std::string problem;  ///< a clause on why it does not play; or empty
    std::string address;
    std::string group;  ///< its name
    std::vector<std::string> pair_methods;
    std::string pairing;
    std::string pairing_note;
    PlayerState player;
    std::string format;

    bool operator==(const PlayerStatus&) const = default;
};

/// By the names that they have on the bus and on the web.
inline constexpr std::array<std::pair<const char*, std::string PlayerStatus::*>, 10> kPlayerTexts{
    {{"id", &PlayerStatus::id},
     {"name", &PlayerStatus::name},
     {"trust", &PlayerStatus::trust},
     {"state", &PlayerStatus::state},
     {"problem", &PlayerStatus::problem},
     {"address", &PlayerStatus::address},
     {"group", &PlayerStatus::group},
     {"format", &PlayerStatus::format},
     {"pairing", &PlayerStatus::pairing},
     {"pairing_note", &PlayerStatus::pairing_note}}};

/// The players: who is connected, who may play, and in which group. Control thread.
///
/// At most one client that has been greeted has any one id. One that has ended stays in the list
/// until the next sweep, since it may still be on the stack.
///
/// A player is named by its id, the first six or more characters of that, or a name that only it
/// has. A request that throws, BadInput or Refusal, has changed nothing.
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
        /// The group has lost a member that was alone in it, or would not yield.
        std::function<void(const GroupId& group)> on_withdrawn;
        std::function<void(Client&, int rate, std::span<const Frame>)> on_source_audio;
    };

    ClientList(EventLoop& loop, Settings settings, ServerStore& store, Callbacks callbacks);

    /// Closes every connection, and calls back when that has gone out.
    void shut_down(std::function<void()> done);

    void approve(const std::string& player);
    void forget(const std::string& player);
    /// Returns the player's id.
    std::string pair(const std::string& player, const std::string& method,
                     const std::string& secret);
    void enter_code(const std::string& player, const std::string& code);
    void cancel_pairing(const std::string& player);
    /// Dials those that had asked not to be.
    void redial_all();

    void set_group(const std::string& player, const std::string& name);
    /// To the group that it left, or else to `playing`, or else to one of its own.
    void switch_group(const Client& client, const std::optional<GroupId>& playing);
    void set_player_volume(const std::string& player, std::int64_t volume);
    void set_player_delay(const std::string& player, std::int64_t milliseconds);

    [[nodiscard]] GroupId group_of(const Client& client) const;
    [[nodiscard]] std::string group_name(const GroupId& group) const;
    /// The group that has this name, or would have.
    [[nodiscard]] GroupId group_named(const std::string& name) const;
    /// Whether it may have roles: it is approved, or has proved its pairing.
    [[nodiscard]] bool allowed(const Client& client) const;
    [[nodiscard]] std::list<Client>& all() noexcept { return clients_; }
    [[nodiscard]] std::vector<PlayerStatus> statuses() const;
    /// How much audio a player has been sent beyond now, and its size.
    [[nodiscard]] std::pair<Duration, std::size_t> buffer_of(const std::string& id) const;
    [[nodiscard]] int port() const { return connector_ ? connector_->port() : 0; }

private:
    void add(std::unique_ptr<WebSocket> socket, std::string address, Route route);
    [[nodiscard]] std::string resolve(const std::string& player) const;
    [[nodiscard]] std::string problem_of(const Client& client) const;
    [[nodiscard]] bool take_approval(const Client& client);
    void resume_pairing(Client& client);
    Client& connected(const std::string& player);
    Client* client_with(const std::string& id);
    void move(const std::string& id, const GroupId& group, std::optional<GroupId> left);

    void on_greeted(Client& client) override;
    void on_changed(Client& /*client*/) override { callbacks_.on_change(); }
    void on_command(Client& client, Json command) override {
        callbacks_.on_command(client, command);
    }
    void on_leave(Client& client) override;
    void on_unavailable(Client& client) override;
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
