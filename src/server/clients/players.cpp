#include "server/clients/players.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "base/text/text.hpp"

namespace sendspind {

std::string Players::resolve(const std::string& player) const {
    std::vector<std::string> ids;
    for (const PlayerStatus& one : statuses()) {
        if (one.id == player) return one.id;
        if ((player.size() >= 6 && one.id.starts_with(player)) ||
            lower_case(one.name) == lower_case(player))
            ids.push_back(one.id);
    }
    if (ids.empty())
        throw Refusal{Refusal::Kind::not_found,
                      fmt::format("no player has the id or name {}", quote(player))};
    if (ids.size() > 1)
        throw BadInput{"{} players are named {}: give an id", ids.size(), quote(player)};
    return ids[0];
}

Client& Players::connected(const std::string& player) {
    if (Client* client = clients_.with_id(resolve(player))) return *client;
    clients_.redial_all();
    throw Refusal{Refusal::Kind::not_connected, fmt::format("{} is not connected", quote(player))};
}

void Players::approve(const std::string& player) {
    const std::string id = resolve(player);
    if (const RefusedClient* away = clients_.refused().find(id);
        away != nullptr && store_.find(id) == nullptr) {
        if (away->profile.dialect == Dialect::plaintext && !clients_.allows_plaintext())
            throw Refusal{Refusal::Kind::not_supported, away->problem};
        if (!away->profile.unpaired_access)
            throw Refusal{Refusal::Kind::not_supported,
                          "it takes only paired servers; run `sendspinctl server pair`"};
        store_.keep(id, {away->profile.name});
    }
    if (const KnownPlayer* known = store_.find(id)) {
        store_.keep(id, *known);  // an earlier try may not have reached the disk
    } else {
        const Client& client = connected(id);
        if (!client.profile().unpaired_access)
            throw Refusal{Refusal::Kind::not_supported, clients_.problem_of(client)};
        store_.keep(id, {client.profile().name});
    }
    clients_.redial_all();
}

void Players::forget(const std::string& player) {
    const std::string id = resolve(player);
    store_.forget(id);
    clients_.refused().take(id);
    LiveRoutes routes = store_.routes();
    routes.erase(room_input_key(id));
    const auto is_its_own = [&](const auto& route) {
        return route.first.kind == GroupId::Kind::room && route.first.player() == id;
    };
    for (auto& entry : routes) std::erase_if(entry.second, is_its_own);
    store_.keep(std::move(routes));
    if (Client* client = clients_.with_id(id)) {
        client->pairing().cancel("cancelled");
        if (client->paired()) client->unpair();
    }
}

std::string Players::pair(const std::string& player, const std::string& method,
                          const std::string& secret) {
    if (RefusedClient* away = clients_.refused().find(resolve(player))) {
        ClientPairing::check_request(away->profile, away->id, method, secret);
        away->pairing = {method, secret, LocalClock::now() + ClientPairing::kTimeout};
        clients_.redial_all();
        return away->id;
    }
    Client& client = connected(player);
    client.pairing().start(client.profile(), method, secret);
    return client.id();
}

void Players::enter_code(const std::string& player, const std::string& code) {
    connected(player).pairing().enter(code);
}

void Players::cancel_pairing(const std::string& player) {
    if (RefusedClient* away = clients_.refused().find(resolve(player))) {
        away->pairing.reset();
    } else {
        connected(player).pairing().cancel("cancelled");
    }
}

void Players::set_volume(const std::string& player, std::int64_t volume) {
    Client& client = connected(player);
    if (!client.ready() || !client.profile().takes_volume)
        throw Refusal{Refusal::Kind::not_supported, "the player takes no volume now"};
    client.command("volume", JsonObject{}.integer("volume", checked_volume(volume)));
}

void Players::set_delay(const std::string& player, std::int64_t milliseconds) {
    if (milliseconds < 0 || milliseconds > kMaxOutputDelayMs)
        throw BadInput{"an output delay of {} ms is not from 0 to {}", milliseconds,
                       kMaxOutputDelayMs};
    Client& client = connected(player);
    if (!client.ready() || !client.profile().takes_delay)
        throw Refusal{Refusal::Kind::not_supported, "the player takes no output delay now"};
    const bool current = client.profile().dialect == Dialect::current;
    client.command(
        current ? "set_output_delay" : "set_static_delay",
        JsonObject{}.integer(current ? "output_delay_ms" : "static_delay_ms", milliseconds));
}

std::vector<PlayerStatus> Players::statuses() const {
    std::map<std::string, PlayerStatus> all;
    for (const auto& [id, known] : store_.players()) {
        all[id] = {.id = id,
                   .name = known.name,
                   .trust = known.psk ? "paired" : "approved",
                   .state = "offline",
                   .group = known.group};
    }
    for (const RefusedClient& away : clients_.refused().all()) {
        PlayerStatus& one = all.try_emplace(away.id, PlayerStatus{away.id, away.profile.name,
                                                                  "unapproved", "offline"})
                                .first->second;
        one.problem = away.problem;
        one.address = away.address;
        one.pair_methods = away.profile.pair_methods;
        if (away.pairing && away.pairing->until > LocalClock::now()) one.pairing = "waiting";
    }
    for (const Client& client : clients_.all()) {
        if (!client.greeted()) continue;
        PlayerStatus& one =
            all.try_emplace(client.id(),
                            PlayerStatus{client.id(), client.profile().name, "unapproved"})
                .first->second;
        const auto& format = client.player().format();
        one.state = client.ready() && clients_.allowed(client) ? "ready" : "connected";
        if (format) one.state = "playing";
        one.problem = clients_.problem_of(client);
        one.address = client.address();
        one.pair_methods = client.profile().pair_methods;
        one.pairing = client.pairing().status();
        one.pairing_note = client.pairing().note();
        one.player = client.profile().state.value_or(PlayerState{});
        one.format = format ? to_string(*format) : "";
    }
    std::vector<PlayerStatus> list;
    list.reserve(all.size());
    for (auto& [id, one] : all) list.push_back(std::move(one));
    std::stable_sort(list.begin(), list.end(),
                     [](const auto& a, const auto& b) { return a.name < b.name; });
    return list;
}

}  // namespace sendspind
