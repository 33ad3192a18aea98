#include "server/clients/client_list.hpp"

#include <algorithm>
#include <cassert>

#include "base/refusal.hpp"
#include "server/clock.hpp"

namespace sendspind {
namespace {

/// Connections that are not of an approved or paired player.
constexpr std::ptrdiff_t kMaxStrangers = 256;
constexpr std::size_t kMaxKnown = 500;
/// A player asks for the time at least every 10 s.
constexpr Duration kSurelyAlive = 12s;

}  // namespace

ClientList::ClientList(EventLoop& loop, Settings settings, ServerStore& store, Callbacks callbacks)
    : settings_{std::move(settings)},
      store_{store},
      callbacks_{std::move(callbacks)},
      shared_{loop, *this, store, settings_.server_name},
      hub_{loop, WebSocketHub::Side::server},
      sweep_{loop, [this] { clients_.remove_if(std::mem_fn(&Client::ended)); }} {
    connector_.emplace(loop, hub_, settings_.network, settings_.server_name,
                       [this](std::unique_ptr<WebSocket> socket, std::string address, Route route) {
                           add(std::move(socket), std::move(address), std::move(route));
                       });
}

void ClientList::shut_down(std::function<void()> done) {
    connector_.reset();
    clients_.clear();
    hub_.when_idle(std::move(done));
}

void ClientList::add(std::unique_ptr<WebSocket> socket, std::string address, Route route) {
    shared_.loop.assert_thread();
    std::vector<Client*> strangers;
    for (Client& client : clients_) {
        if (!client.ended() && !allowed(client)) strangers.push_back(&client);
    }
    if (std::ssize(strangers) >= kMaxStrangers)
        choose_to_evict(strangers, &Client::address)->end("too many connections are waiting");
    clients_.emplace_back(shared_, std::move(socket), std::move(address), std::move(route));
}

bool ClientList::allowed(const Client& client) const {
    const KnownPlayer* known = client.greeted() ? store_.find(client.id()) : nullptr;
    // Its key is in the store a moment before the connection has changed to that.
    if (known != nullptr && known->psk && client.pairing().awaits_storing(*known->psk))
        return client.has_roles();
    return known != nullptr && (known->psk ? client.paired() : client.profile().unpaired_access);
}

/// Whether the configuration names it, by a name or an id that has approved nobody yet.
bool ClientList::take_approval(const Client& client) {
    bool found = false;
    for (const std::string& given : settings_.approved_names) {
        const std::string approval = lower_case(given);
        if (store_.is_spent(approval) ||
            (approval != lower_case(client.profile().name) && given != client.id()))
            continue;
        // A stranger must not use up the name of a player that an earlier release has approved.
        const auto has_name = [&](const auto& known) {
            return lower_case(known.second.name) == approval;
        };
        found = found || std::ranges::none_of(store_.players(), has_name);
        store_.spend(approval);
    }
    return found;
}

void ClientList::resume_pairing(Client& client) {
    const auto earlier = refused_.take(client.id());
    if (!earlier || !earlier->pairing || earlier->pairing->until < LocalClock::now()) return;
    try {
        client.pairing().start(client.profile(), earlier->pairing->method,
                               earlier->pairing->secret);
    } catch (const std::runtime_error& error) {
        log::warning("cannot pair with {}: {}", quote(client.profile().name), error.what());
    }
}

void ClientList::on_greeted(Client& client) {
    if (client.profile().dialect == Dialect::plaintext && !settings_.allow_plaintext)
        return client.refuse("it has no encryption; start the server with --allow-plaintext",
                             Redial::when_asked);
    for (Client& other : clients_) {
        if (&other == &client || !other.greeted() || other.id() != client.id()) continue;
        // Two ways to one player would otherwise take it from each other for ever.
        if (client.route().dialled() && client.last_heard() - other.last_heard() < kSurelyAlive) {
            return client.end("it is connected already", Redial::when_other_ends);
        }
        other.end("it has connected again");
    }
    assert(client_with(client.id()) == &client);
    const std::string& name = client.profile().name;
    const bool named = take_approval(client) || client.route().kind == Route::Kind::configured;
    const KnownPlayer* known = store_.find(client.id());
    if (known != nullptr || (named && store_.players().size() < kMaxKnown)) {
        KnownPlayer player = known != nullptr ? *known : KnownPlayer{};
        player.name = name;
        store_.keep(client.id(), player);
    }
    resume_pairing(client);
    if (const std::string problem = problem_of(client); problem.empty()) {
        log::info("connected to {} at {}", quote(name), client.address());
    } else {
        strangers_.warning("{} at {} will not play: {}", quote(name), client.address(), problem);
    }
    callbacks_.on_change();
}

std::string ClientList::problem_of(const Client& client) const {
    if (std::string problem = client.pairing_problem(); !problem.empty()) return problem;
    if (store_.find(client.id()) == nullptr)
        return "it is not approved; " + client.advice("approve");
    if (client.profile().roles.has(RoleId::player) && client.profile().formats.empty())
        return "we can make none of its formats that it has room for";
    return {};
}

void ClientList::on_leave(Client& client) {
    const GroupId group = group_of(client);
    const GroupId solo = GroupId::solo(client.id());
    callbacks_.on_withdrawn(solo);
    if (group != solo) move(client.id(), solo, group);
}

/// One that plays alone has nobody to get out of the way of.
void ClientList::on_unavailable(Client& client) {
    const GroupId group = group_of(client);
    const auto is_other_member = [&](const Client& other) {
        return &other != &client && other.ready() && group_of(other) == group;
    };
    std::ranges::any_of(clients_, is_other_member) ? on_leave(client)
                                                   : callbacks_.on_withdrawn(group);
}

void ClientList::on_paired(Client& client, const Key& psk) {
    const KnownPlayer* known = store_.find(client.id());
    const auto before = known != nullptr ? std::optional{*known} : std::nullopt;
    KnownPlayer player = before.value_or(KnownPlayer{client.profile().name});
    player.psk = psk;
    store_.keep(client.id(), player);
    const auto then = [this, id = client.id(), psk, before](bool stored) {
        on_stored(id, psk, before, stored);
    };
    store_.save_players(mailbox_.deferred<bool>(then));
}

void ClientList::on_stored(const std::string& id, const Key& psk,
                           const std::optional<KnownPlayer>& before, bool stored) {
    const auto client = std::ranges::find_if(clients_, [&](Client& one) {
        return one.greeted() && one.id() == id && one.pairing().awaits_storing(psk);
    });
    if (stored && client != clients_.end()) {
        log::info("paired with {}", quote(client->profile().name));
        client->pairing().finalize(psk);
    } else {
        // Unless it has been forgotten meanwhile.
        if (const KnownPlayer* known = store_.find(id); known != nullptr && known->psk == psk) {
            KnownPlayer player = *known;
            player.psk = before ? before->psk : std::nullopt;
            before ? store_.keep(id, player) : store_.forget(id);
        }
        if (client != clients_.end()) client->pairing().cancel("not-stored");
    }
    callbacks_.on_change();
}

void ClientList::on_ended(Client& client, const std::string& reason, Redial redial) {
    sweep_.start(0s);
    const std::string& name = client.profile().name;
    if (store_.find(client.id()) != nullptr && !name.empty()) {
        log::info("disconnected from {}: {}", quote(name), reason);
    } else {
        strangers_.warning("the connection with {} has ended: {}", client.address(), reason);
    }
    if (!client.refusal().empty() && !name.empty() && client_with(client.id()) == nullptr)
        refused_.add({client.id(), client.address(), client.profile(), client.refusal()});
    if (!connector_) return;
    connector_->on_ended(client.route(), redial, client.id());
    if (redial == Redial::when_other_ends) return;
    if (!name.empty()) connector_->redial_duplicates_of(client.id());
    callbacks_.on_change();
}

void ClientList::redial_all() {
    if (connector_) connector_->redial_all();
}

std::string ClientList::resolve(const std::string& player) const {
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

Client* ClientList::client_with(const std::string& id) {
    const auto found = std::ranges::find_if(
        clients_, [&](const Client& client) { return client.greeted() && client.id() == id; });
    return found == clients_.end() ? nullptr : &*found;
}

Client& ClientList::connected(const std::string& player) {
    if (Client* client = client_with(resolve(player))) return *client;
    redial_all();
    throw Refusal{Refusal::Kind::not_connected, fmt::format("{} is not connected", quote(player))};
}

void ClientList::approve(const std::string& player) {
    const std::string id = resolve(player);
    if (const RefusedClient* away = refused_.find(id);
        away != nullptr && store_.find(id) == nullptr) {
        if (away->profile.dialect == Dialect::plaintext && !settings_.allow_plaintext)
            throw Refusal{Refusal::Kind::not_supported, away->problem};
        if (!away->profile.unpaired_access)
            throw Refusal{Refusal::Kind::not_supported,
                          "it takes only paired servers; run `sendspinctl server pair`"};
        store_.keep(id, {away->profile.name});
    }
    if (store_.find(id) == nullptr) {
        const Client& client = connected(id);
        if (!client.profile().unpaired_access)
            throw Refusal{Refusal::Kind::not_supported, problem_of(client)};
        store_.keep(id, {client.profile().name});
    }
    redial_all();
    callbacks_.on_change();
}

void ClientList::forget(const std::string& player) {
    const std::string id = resolve(player);
    store_.forget(id);
    refused_.take(id);
    LiveRoutes routes = store_.routes();
    routes.erase(room_input_key(id));
    for (auto& entry : routes) entry.second.erase(GroupId::solo(id));
    store_.keep(std::move(routes));
    if (Client* client = client_with(id)) {
        client->pairing().cancel("cancelled");
        if (client->paired()) client->unpair();
    }
    callbacks_.on_change();
}

std::string ClientList::pair(const std::string& player, const std::string& method,
                             const std::string& secret) {
    if (RefusedClient* away = refused_.find(resolve(player))) {
        ClientPairing::check_request(away->profile, away->id, method, secret);
        away->pairing = {method, secret, LocalClock::now() + ClientPairing::kTimeout};
        redial_all();
        callbacks_.on_change();
        return away->id;
    }
    Client& client = connected(player);
    client.pairing().start(client.profile(), method, secret);
    callbacks_.on_change();
    return client.id();
}

void ClientList::enter_code(const std::string& player, const std::string& code) {
    connected(player).pairing().enter(code);
    callbacks_.on_change();
}

void ClientList::cancel_pairing(const std::string& player) {
    if (RefusedClient* away = refused_.find(resolve(player))) {
        away->pairing.reset();
    } else {
        connected(player).pairing().cancel("cancelled");
    }
    callbacks_.on_change();
}

void ClientList::move(const std::string& id, const GroupId& group, std::optional<GroupId> left) {
    const KnownPlayer* known = store_.find(id);
    if (known == nullptr) throw Refusal{Refusal::Kind::not_supported, "the player is not approved"};
    store_.keep(id, {known->name, known->psk, group, std::move(left)});
    callbacks_.on_change();
}

void ClientList::set_group(const std::string& player, const std::string& name) {
    move(resolve(player), group_named(name), {});
}

void ClientList::switch_group(const Client& client, const std::optional<GroupId>& playing) {
    assert(allowed(client));
    const KnownPlayer known = *store_.find(client.id());
    if (known.left) return move(client.id(), *known.left, {});
    if (playing && playing != known.group) return move(client.id(), *playing, {});
    if (client.profile().roles.has(RoleId::player))
        move(client.id(), GroupId::solo(client.id()), {});
}

GroupId ClientList::group_of(const Client& client) const {
    return allowed(client) ? store_.find(client.id())->group : GroupId::unapproved(client.id());
}

std::string ClientList::group_name(const GroupId& group) const {
    if (group.kind == GroupId::Kind::main) return settings_.server_name;
    if (group.kind == GroupId::Kind::named) return group.key;
    const KnownPlayer* known = store_.find(group.key);
    return group.kind == GroupId::Kind::solo && known != nullptr ? known->name : "";
}

GroupId ClientList::group_named(const std::string& name) const {
    if (name.empty() || name == settings_.server_name) return {};
    if (!is_name(name))
        throw BadInput{"a group's name has 1 to {} bytes, with no control characters",
                       kLongestName};
    for (const auto& [id, player] : store_.players()) {
        if (group_name(player.group) == name) return player.group;
    }
    return GroupId::named(name);
}

void ClientList::set_player_volume(const std::string& player, std::int64_t volume) {
    Client& client = connected(player);
    if (!client.ready() || !client.profile().takes_volume)
        throw Refusal{Refusal::Kind::not_supported, "the player takes no volume now"};
    client.command("volume", JsonObject{}.integer("volume", checked_volume(volume)));
}

void ClientList::set_player_delay(const std::string& player, std::int64_t milliseconds) {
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

std::vector<PlayerStatus> ClientList::statuses() const {
    std::map<std::string, PlayerStatus> all;
    for (const auto& [id, known] : store_.players()) {
        all[id] = {.id = id,
                   .name = known.name,
                   .trust = known.psk ? "paired" : "approved",
                   .state = "offline",
                   .group = group_name(known.group)};
    }
    for (const RefusedClient& away : refused_.all()) {
        PlayerStatus& one = all.try_emplace(away.id, PlayerStatus{away.id, away.profile.name,
                                                                  "unapproved", "offline"})
                                .first->second;
        one.problem = away.problem;
        one.address = away.address;
        one.pair_methods = away.profile.pair_methods;
        if (away.pairing && away.pairing->until > LocalClock::now()) one.pairing = "waiting";
    }
    for (const Client& client : clients_) {
        if (!client.greeted()) continue;
        PlayerStatus& one =
            all.try_emplace(client.id(),
                            PlayerStatus{client.id(), client.profile().name, "unapproved"})
                .first->second;
        const auto& format = client.player().format();
        one.state = client.ready() && allowed(client) ? "ready" : "connected";
        if (format) one.state = "playing";
        one.problem = problem_of(client);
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

std::pair<Duration, std::size_t> ClientList::buffer_of(const std::string& id) const {
    for (const Client& client : clients_) {
        if (client.greeted() && client.id() == id)
            return {client.player().ahead(server_time()), client.player().held_bytes()};
    }
    return {};
}

}  // namespace sendspind
