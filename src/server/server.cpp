#include "server/server.hpp"

#include <algorithm>
#include <set>

#include "base/text/text.hpp"
#include "crypto/base64.hpp"
#include "server/api/controller.hpp"
#include "server/api/group_view.hpp"

namespace sendspind {

Server::Server(EventLoop& loop, const ServerConfig& config)
    : loop_{loop},
      refresh_{loop, [this] { refresh(); }},
      store_{config.state_folder, mailbox_.deferred([this] { on_change(); })},
      clients_{
          loop,
          config.clients,
          store_,
          {.on_change = [this] { on_change(); },
           .on_command = [this](Client& client,
                                Json command) { on_controller_command(*this, client, command); },
           .on_leave = [this](Client& client) { house_.on_leave(client); },
           .on_unavailable = [this](Client& client) { house_.on_unavailable(client); },
           .on_source_audio =
               [this](Client& client, int rate, std::span<const Frame> frames) {
                   live_.on_source_audio(client, rate, frames);
               }}},
      house_{{loop, config.transport, clients_, readers_},
             store_,
             {[this] { on_change(); },
              [this](const GroupId& group, const BufferStatus& status) {
                  tell(&Observer::on_buffer, group, status);
              },
              std::bind_front(&Server::on_skipped, this)}},
      editor_{loop, house_, store_, [this] { on_change(); }},
      live_{loop, store_, clients_, house_, [this] { on_change(); }},
      library_{loop,
               config.state_folder / "music.sqlite",
               {[this] { on_change(); }, std::bind_front(&Server::on_new_music, this)}} {
    log::info("{} has the id {}", quote(config.clients.server_name),
              to_base64url(store_.identity().public_key));
    store_.list_damage();
    house_.restore_places();
    reconfigure(config);
    paths_.emplace(loop, config.paths, house_, editor_, live_);
}

void Server::settle(Duration longest) {
    loop_.run_until([this] { return paths_->done() && !library_.status().scanning; }, longest);
}

void Server::reconfigure(const ServerConfig& config) {
    std::vector<std::string> played = config.paths;
    std::erase_if(played, is_url);
    library_.set_folders(config.music, played);
    live_.configure(config.live);
    stations_ = config.stations;
    on_change();
}

void Server::shut_down(std::function<void()> done) {
    house_.save_places_for_good();
    shutting_down_ = true;
    for (Client& client : clients_.all())
        client.send_updates({.group = view_of(*this, client).group});
    clients_.shut_down(std::move(done));
}

void Server::when_stored(const std::function<void(const std::string&)>& then) {
    store_.flush(mailbox_.deferred<std::string>(then));
}

void Server::renew_web_token() {
    store_.renew_web_token();
    tell(&Observer::on_new_token);
}

void Server::on_departure(const std::string& caller) {
    for (auto& [id, group] : house_.all()) {
        if (caller.empty() || group.comparer == caller) group.end_comparison();
    }
}

std::vector<std::string> Server::problems() const {
    std::vector<std::string> all = store_.problems();
    std::ranges::move(editor_.problems(), std::back_inserter(all));
    return all;
}

void Server::on_skipped(const GroupId& group, const Passage& passage, const std::string& reason) {
    skips_.warning("skipping \"{}\": {}", passage.shown_path(), reason);
    tell(&Observer::on_skipped, group, passage.id, reason);
    on_change();
}

/// Appends them to each queue that follows the library, unless it has their files already.
void Server::on_new_music(const std::shared_ptr<const std::vector<Passage>>& passages) {
    const auto missing = [passages](const PlayQueue& queue) {
        std::set<std::string_view> files;
        for (std::size_t i = 0; i < queue.size(); ++i) files.insert(queue.at(queue.id_at(i)).path);
        std::vector<Passage> some;
        for (const Passage& one : *passages) {
            if (queue.following() && !files.contains(one.path)) some.push_back(one);
        }
        return some;
    };
    for (auto& [id, group] : house_.all()) {
        if (!group.queue().following()) continue;
        editor_.add(id, {missing}, [](const std::exception_ptr& refusal, const auto&) {
            if (refusal) log::warning("new music is not queued: {}", message_of(refusal));
        });
    }
}

void Server::on_change() {
    if (!refresh_.running()) refresh_.start(0s);
}

void Server::refresh() {
    if (shutting_down_) return;
    house_.refresh();
    live_.refresh();
    std::map<std::pair<GroupId, Dialect>, ClientView> views;
    for (Client& client : clients_.all()) {
        if (!client.greeted()) continue;
        const bool was_member = client.has_roles();
        if (const KnownPlayer* known = clients_.record_of(client)) {
            const auto [view, is_new] = views.try_emplace({known->group, client.profile().dialect});
            if (is_new) view->second = view_of(*this, client);
            client.send_updates(view->second, live_.wants(client));
        } else {
            client.send_updates(view_of(*this, client));
        }
        // A plaintext player has told its state already, so nothing else would make it count.
        if (client.has_roles() != was_member) on_change();
    }
    if (std::ranges::none_of(clients_.all(), &Client::keeps_old_view)) {
        editor_.drop_unused();
        house_.drop_unused();
        live_.drop_unused();
    }
    tell(&Observer::on_change);
}

}  // namespace sendspind
