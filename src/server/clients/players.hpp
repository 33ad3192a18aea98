#pragma once

#include <optional>
#include <string>
#include <vector>

#include "server/clients/client_list.hpp"

namespace sendspind {

/// All that others may know of one player.
struct PlayerStatus {
    std::string id;
    std::string name;
    std::string trust;    ///< paired, approved or unapproved
    std::string state;    ///< offline, connected, ready or playing
    std::string problem;  ///< a clause on why it does not play; or empty
    std::string address;
    std::optional<GroupId> group;  ///< unless it is unapproved
    std::vector<std::string> pair_methods;
    std::string pairing;
    std::string pairing_note;
    PlayerState player;
    std::string format;

    bool operator==(const PlayerStatus&) const = default;
};

/// The players as the operator sees them, be they connected, remembered or lately refused, and what
/// the operator may do with each. Control thread.
///
/// A `player` is an id, the first six or more characters of one, or a name that only one player
/// has. A request that throws, BadInput or Refusal, has changed nothing.
class Players : NonMovable {
public:
    /// The references must outlive it.
    Players(ClientList& clients, ServerStore& store) : clients_{clients}, store_{store} {}

    void approve(const std::string& player);
    void forget(const std::string& player);
    /// Returns the player's id.
    std::string pair(const std::string& player, const std::string& method,
                     const std::string& secret);
    void enter_code(const std::string& player, const std::string& code);
    void cancel_pairing(const std::string& player);
    void set_volume(const std::string& player, std::int64_t volume);
    void set_delay(const std::string& player, std::int64_t milliseconds);

    /// Returns the player's id.
    [[nodiscard]] std::string resolve(const std::string& player) const;
    /// In the order of their names.
    [[nodiscard]] std::vector<PlayerStatus> statuses() const;

private:
    Client& connected(const std::string& player);

    ClientList& clients_;
    ServerStore& store_;
};

}  // namespace sendspind
