#pragma once

#include <string>
#include <tuple>

namespace sendspind {

/// Which group a client is in. It stays the same when the server or a player is renamed.
struct GroupId {
    enum class Kind {
        main,        ///< where every new player begins; it has the server's name
        named,       ///< made by the operator
        solo,        ///< one player that has left its group; it has that player's name
        unapproved,  ///< one client that may not play; never stored
    };

    static GroupId named(std::string name) { return {Kind::named, std::move(name)}; }
    static GroupId solo(std::string client_id) { return {Kind::solo, std::move(client_id)}; }
    static GroupId unapproved(std::string client_id) {
        return {Kind::unapproved, std::move(client_id)};
    }

    /// The form of state format 1, which also gives the group's id in the protocol. A name has no
    /// control characters, so tabs keep the kinds apart.
    [[nodiscard]] std::string text() const {
        return (kind == Kind::solo ? "\t" : kind == Kind::unapproved ? "\t\t" : "") + key;
    }
    static GroupId from_text(std::string_view text) {
        if (text.empty()) return {};
        return text.starts_with('\t') ? solo(std::string{text.substr(1)})
                                      : named(std::string{text});
    }

    bool operator==(const GroupId&) const = default;
    bool operator<(const GroupId& other) const noexcept {
        return std::tie(kind, key) < std::tie(other.kind, other.key);
    }

    Kind kind = Kind::main;
    std::string key;  ///< the name, or the client's id
};

}  // namespace sendspind
