#pragma once

#include <map>
#include <set>
#include <string_view>
#include <utility>

#include "protocol/server_session.hpp"
#include "server/clock.hpp"

namespace sendspind {

/// The streams that one client has been told of, by the names of their roles, which must be
/// literals. Those that start together share one stream/start, because some players cannot take two
/// in a row. Control thread.
class ClientStreams {
public:
    explicit ClientStreams(ServerSession& session) : session_{session} {}

    /// Starts or changes a stream at the next announce(). Until then the role must send no data.
    void start(std::string_view role, JsonObject config) { owed_[role] = std::move(config); }
    [[nodiscard]] bool starting(std::string_view role) const { return owed_.contains(role); }

    void announce(ServerTime now) {
        if (owed_.empty()) return;
        JsonObject json = stamped(now);
        for (const auto& [role, config] : std::exchange(owed_, {})) {
            json.object(role, config);
            open_.insert(role);
        }
        session_.send("stream/start", json);
    }

    // These two send nothing for a stream that the client does not know of.
    void clear(std::string_view role, ServerTime now, std::optional<ServerTime> from = {}) {
        JsonObject json = stamped(now).strings("roles", {role});
        if (from) json.integer("from_timestamp", micros_of(*from));
        if (open_.contains(role)) session_.send("stream/clear", json);
    }
    void end(std::string_view role) {
        owed_.erase(role);
        if (open_.erase(role) > 0)
            session_.send("stream/end", JsonObject{}.strings("roles", {role}));
    }

private:
    static JsonObject stamped(ServerTime now) {
        return JsonObject{}.integer("server_transmitted", micros_of(now));
    }

    ServerSession& session_;
    std::map<std::string_view, JsonObject> owed_;
    std::set<std::string_view> open_;
};

}  // namespace sendspind
