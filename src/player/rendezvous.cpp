#include "player/rendezvous.hpp"

#include <algorithm>

#include "base/text.hpp"

namespace sendspind {
namespace {

/// How long a server that has gone may take to restart, before the room turns to another.
constexpr Duration kLoyalty = 60s;
constexpr std::size_t kMostPassedOver = 16;

/// "Sentence." or "Sentence: cause."
std::string with_cause(const std::string& sentence, const std::string& cause) {
    return cause.empty() ? sentence + "." : fmt::format("{}: {}.", sentence, printable(cause));
}

}  // namespace

Rendezvous::Rendezvous(EventLoop& loop, WebSocketHub& hub, const Reach& reach,
                       const std::string& name, OnSocket on_socket, std::function<void()> on_change)
    : reach_{reach},
      on_socket_{std::move(on_socket)},
      on_change_{std::move(on_change)},
      loyalty_{loop, [this] { aim(); }} {
    if (!reach.server && !reach.discover) {
        listen(loop, hub, name);
        return;
    }
    dialer_.emplace(
        loop, hub, [this](std::unique_ptr<WebSocket> socket) { on_dialled(std::move(socket)); },
        on_change_);
    if (reach.server) {
        log::info("dialling {}", reach.server->text());
        dialer_->aim({*reach.server});
    } else {
        browser_ = Browser::start(loop, kServerService, [this] { aim(); });
        log::info("looking for {}", reach.discover->empty() ? "a server" : quote(*reach.discover));
    }
}

void Rendezvous::listen(EventLoop& loop, WebSocketHub& hub, const std::string& name) {
    listener_.emplace(loop, reach_.bind, reach_.port, reach_.any_free_port,
                      [this, &hub](Fd socket, const Address& peer) {
                          on_socket_(hub.adopt(std::move(socket)), peer.host());
                      });
    const Address address = listener_->address();
    log::info("listening on {}", Url{address.host(), address.port()}.text());
    if (reach_.mdns && !is_loopback(address)) {
        advertisement_ = Advertisement::start(loop, kPlayerService, name, address, on_change_);
    }
}

void Rendezvous::on_dialled(std::unique_ptr<WebSocket> socket) {
    const auto found = std::ranges::find(candidates_, dialer_->url(), &Sighting::url);
    if (found != candidates_.end()) last_ = *found;
    loyalty_.stop();
    on_socket_(std::move(socket), dialer_->url().text());
    on_change_();
}

void Rendezvous::aim() {
    const std::string favourite = last_ ? last_->instance : "";
    candidates_ = rank_sightings(browser_->sightings(), *reach_.discover, favourite);
    for (const std::string& instance : passed_over_) {
        std::stable_partition(candidates_.begin(), candidates_.end(),
                              [&](const Sighting& one) { return one.instance != instance; });
    }
    // A server that was asked for by name may come back under another instance name.
    if (loyalty_.running() && reach_.discover->empty()) {
        std::erase_if(candidates_, [&](const Sighting& one) { return one.instance != favourite; });
    }
    std::vector<Url> urls(candidates_.size());
    std::ranges::transform(candidates_, urls.begin(), &Sighting::url);
    dialer_->aim(std::move(urls));
    on_change_();
}

void Rendezvous::on_ended(Ending ending) {
    if (!dialer_) return;
    if (browser_ && last_) {
        std::erase(passed_over_, last_->instance);
        if (ending == Ending::unusable) {
            if (passed_over_.size() == kMostPassedOver) passed_over_.erase(passed_over_.begin());
            passed_over_.push_back(std::exchange(last_, std::nullopt)->instance);
        } else {
            loyalty_.start(kLoyalty);
        }
        aim();
    }
    if (ending == Ending::will_differ) {
        dialer_->redial_soon();
    } else {
        dialer_->redial();
    }
}

void Rendezvous::set_name(const std::string& name) {
    if (advertisement_) advertisement_->set_name(name);
}

int Rendezvous::port() const {
    return listener_ ? listener_->address().port() : 0;
}

std::string Rendezvous::waiting_for() const {
    if (browser_) return searching_for();
    if (dialer_) {
        return with_cause("Trying to reach the server at " + reach_.server->text(),
                          dialer_->failure());
    }
    const std::string problem = mdns_problem();
    return fmt::format("Waiting for a server to connect to port {}.", port()) +
           (problem.empty() ? "" : with_cause(" The room is not advertised", problem));
}

std::string Rendezvous::mdns_problem() const {
    if (browser_) return browser_->problem();
    if (dialer_ || !reach_.mdns) return {};
    if (is_loopback(listener_->address())) return "it listens only on loopback";
    return advertisement_ ? advertisement_->problem() : "this build has no Avahi";
}

std::string Rendezvous::searching_for() const {
    const std::string& problem = browser_->problem();
    std::string blind = problem.empty() ? "" : with_cause("Cannot look for servers", problem);
    if (!candidates_.empty()) {
        const Sighting& best = candidates_.front();
        return with_cause(
                   fmt::format("Trying to reach {} at {}", quote(best.label()), best.url.text()),
                   dialer_->failure()) +
               (blind.empty() ? "" : " " + blind);
    }
    if (!blind.empty()) return blind;
    if (reach_.discover->empty()) {
        if (!last_ || !loyalty_.running()) return "Looking for a server on the network.";
        return fmt::format("Waiting for {} to come back.", quote(last_->label()));
    }
    const auto& others = browser_->sightings();
    return with_cause(
        "Looking for the server " + quote(*reach_.discover),
        others.empty() ? "" : "it is not on the network, but " + quote(others[0].label()) + " is");
}

}  // namespace sendspind
