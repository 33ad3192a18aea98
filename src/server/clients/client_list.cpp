#include "server/clients/client_list.hpp"

#include <algorithm>
#include <cassert>

#include "base/text/text.hpp"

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

const KnownPlayer* ClientList::record_of(const Client& client) const {
    const KnownPlayer* known = client.greeted() ? store_.find(client.id()) : nullptr;
    if (known == nullptr) return nullptr;
    bool is_proved = known->psk ? client.paired() : client.profile().unpaired_access;
    // Its key is in the store a moment before the connection has changed to that.
    if (known->psk && client.pairing().awaits_storing(*known->psk)) is_proved = client.has_roles();
    return is_proved ? known : nullptr;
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
    assert(with_id(client.id()) == &client);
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
    if (!client.refusal().empty() && !name.empty() && with_id(client.id()) == nullptr)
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

Client* ClientList::with_id(const std::string& id) {
    const auto found = std::ranges::find_if(
        clients_, [&](const Client& client) { return client.greeted() && client.id() == id; });
    return found == clients_.end() ? nullptr : &*found;
}

}  // namespace sendspind
