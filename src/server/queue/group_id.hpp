#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <tuple>

#include "base/text/json.hpp"

namespace sendspind {

/// The newest format of the server's state.
inline constexpr int kServerStateFormat = 3;

/// Which group a player is in, and a queue belongs to. It stays the same when the server or a
/// player is renamed, and groups that share a name have different ones.
struct GroupId {
    enum class Kind {
        main,   ///< where every new player begins; it has the server's name
        named,  ///< made by the operator
        room,   ///< made by a player that has left its group; it has that player's name
    };

    static GroupId named(std::string name) { return {Kind::named, std::move(name)}; }
    /// A player gets a further one, from 2 on, if it leaves others behind in its own.
    static GroupId room(const std::string& player, int number = 1);
    /// The reverse of text().
    static std::optional<GroupId> parse(std::string_view text);
    /// From the field KEY_id of a stored object, or KEY in formats 1 and 2. Throws BadInput.
    static std::optional<GroupId> read(Json json, const std::string& key);

    /// Such as main or group_Patio. It can be a part of a name or a path on the bus.
    [[nodiscard]] std::string text() const;
    /// The id of the player that a room's group is named after.
    [[nodiscard]] std::string player() const { return key.substr(0, key.find(' ')); }

    bool operator==(const GroupId&) const = default;
    bool operator<(const GroupId& other) const noexcept {
        return std::tie(kind, key) < std::tie(other.kind, other.key);
    }

    Kind kind = Kind::main;
    std::string key;
};

}  // namespace sendspind
