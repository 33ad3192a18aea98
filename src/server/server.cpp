#include "server/server.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "base/text/text.hpp"
#include "crypto/base64.hpp"
#include "server/house/controller.hpp"
#include "server/house/group_view.hpp"

namespace sendspind {

Server::Server(EventLoop& loop, const ServerConfig& config)
    : mailbox_{loop},
      name_{config.clients.server_name},
      store_{config.state_folder},
      refresh_{loop, [this] { refresh(); }},
      clients_{loop,
               config.clients,
               store_,
               {.on_change = [this] { on_change(); },
                .on_command = [this](Client& client, Json command) { on_command(client, command); },
                .on_withdrawn = [this](const GroupId& group) { groups_.at(group).pause(); },
                .on_source_audio =
                    [this](Client& client, int rate, std::span<const Frame> frames) {
                        live_.on_source_audio(client, rate, frames);
                    }}},
      groups_{loop, config.transport, store_, clients_, *this},
      live_{loop,     config.live, config.transport.pipe_format, store_,
            clients_, groups_,     [this] { on_change(); }},
      additions_{loop, groups_},
      collection_{loop, config.paths, config.state_folder / "music.sqlite", *this} {
    log::info("{} has the id {}", quote(name_), to_base64url(store_.identity().public_key));
    restore(config.paths, config.paths_asked_for);
    on_change();
}

void Server::shut_down(std::function<void()> done) {
    groups_.save_last();
    shutting_down_ = true;
    for (Client& client : clients_.all()) {
        const ClientView last = view_of(clients_.group_of(client), client.profile().dialect,
                                        groups_, clients_, store_.identity().public_key);
        client.send_updates({.group = last.group});
    }
    clients_.shut_down(std::move(done));
}

void Server::on_command(const Client& client, Json command) {
    const GroupCommand read = read_controller_command(command);
    if (!clients_.allowed(client)) return;
    const GroupId own = clients_.group_of(client);
    if (read.name == "switch") return clients_.switch_group(client, groups_.next_playing(client));
    run_controller_command(read, own, groups_);
}

void Server::on_transport() {
    groups_.save_soon();
    on_change();
}

void Server::on_queue_edited(const Group& group, const JsonObject& edit) {
    store_.queues().record(group.id(), group.queue(), edit);
}

void Server::on_buffer(const Group& group, const BufferStatus& status) {
    for (const Observer& observer : observers_) {
        if (observer.on_buffer) observer.on_buffer(group.id(), status);
    }
}

void Server::on_skipped(const Group& group, const Passage& passage, const std::string& reason) {
    skips_.warning("skipping \"{}\": {}", passage.shown_path(), reason);
    for (const Observer& observer : observers_) {
        if (observer.on_skipped) observer.on_skipped(group.id(), passage.id, reason);
    }
    on_change();
}

void Server::on_change() {
    if (!refresh_.running()) refresh_.start(0s);
}

/// Brings the clients and the observers up to date, once for any number of changes.
void Server::refresh() {
    if (shutting_down_) return;
    groups_.refresh();
    live_.refresh();
    std::map<std::pair<GroupId, Dialect>, ClientView> views;
    for (Client& client : clients_.all()) {
        if (!client.greeted()) continue;
        const std::pair key{clients_.group_of(client), client.profile().dialect};
        if (!views.contains(key))
            views[key] =
                view_of(key.first, key.second, groups_, clients_, store_.identity().public_key);
        const bool was_member = client.has_roles();
        client.send_updates(views[key], live_.wants(client));
        // A plaintext player has told its state already, so nothing else would make it count.
        if (client.has_roles() != was_member) on_change();
    }
    if (std::ranges::none_of(clients_.all(), &Client::keeps_old_view)) {
        groups_.drop_unused();
        live_.drop_unused();
    }
    for (const Observer& observer : observers_) {
        if (observer.on_change) observer.on_change();
    }
}

}  // namespace sendspind
