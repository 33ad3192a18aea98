#pragma once

#include <algorithm>
#include <deque>
#include <optional>
#include <string>

#include "server/roles/client_profile.hpp"

namespace sendspind {

/// A client whose connection ended for a reason that the operator can do something about.
struct RefusedClient {
    /// What the operator has asked for, to begin when it is next connected.
    struct Pairing {
        std::string method;
        std::string secret;
        LocalTime until;
    };

    std::string id;
    std::string address;
    ClientProfile profile;
    std::string problem;  ///< a clause
    std::optional<Pairing> pairing;
};

/// The latest of those, so that they can be listed, approved and paired while they are away.
/// Control thread.
class RefusedClients {
public:
    void add(RefusedClient client) {
        constexpr std::size_t kMaxRemembered = 64;
        take(client.id);
        if (all_.size() == kMaxRemembered) all_.pop_front();
        all_.push_back(std::move(client));
    }

    std::optional<RefusedClient> take(const std::string& id) {
        const auto found = std::ranges::find(all_, id, &RefusedClient::id);
        if (found == all_.end()) return std::nullopt;
        RefusedClient taken = std::move(*found);
        all_.erase(found);
        return taken;
    }

    /// Null if it is not among them.
    RefusedClient* find(const std::string& id) noexcept {
        const auto found = std::ranges::find(all_, id, &RefusedClient::id);
        return found != all_.end() ? &*found : nullptr;
    }

    [[nodiscard]] const std::deque<RefusedClient>& all() const noexcept { return all_; }

private:
    std::deque<RefusedClient> all_;
};

}  // namespace sendspind
