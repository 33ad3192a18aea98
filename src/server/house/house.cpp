#include "server/house/house.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "base/text/text.hpp"

namespace sendspind {

House::House(const PlaybackMeans& means, ServerStore& store, Events events)
    : means_{means},
      store_{store},
      events_{std::move(events)},
      target_{store.playback().target},
      save_{means.loop, [this] { save_places(); }},
      kept_at_{LocalClock::now()} {
    make({});
    make(target_);
    for (const auto& entry : store_.players()) make(entry.second.group);
    for (const auto& [input, routes] : store_.routes()) {
        for (const auto& route : routes) make(route.first);
    }
}

Group& House::make(const GroupId& id) {
    if (Group* group = find(id)) return *group;
    const QueueProgramme::Events events{
        events_.on_change, [this] { on_transport(); },
        [this, id](const BufferStatus& status) { events_.on_buffer(id, status); },
        [this, id](const Passage& passage, const std::string& reason) {
            events_.on_skipped(id, passage, reason);
        }};
    events_.on_change();
    return groups_.try_emplace(id, means_, id, events).first->second;
}

Group* House::find(const GroupId& id) noexcept {
    const auto found = groups_.find(id);
    return found != groups_.end() ? &found->second : nullptr;
}

std::vector<Group*> House::listed() {
    std::set<GroupId> used{{}, target_};
    for (const auto& entry : store_.players()) used.insert(entry.second.group);
    for (const auto& [input, routes] : store_.routes()) {
        for (const auto& route : routes) used.insert(route.first);
    }
    std::vector<Group*> listed;
    for (auto& [id, group] : groups_) {
        if (used.contains(id) || !group.queue().empty()) listed.push_back(&group);
    }
    return listed;
}

std::string House::name_of(const GroupId& id) const {
    if (id.kind == GroupId::Kind::main) return means_.clients.server_name();
    if (id.kind == GroupId::Kind::named) return id.key;
    const KnownPlayer* known = store_.find(id.player());
    return known != nullptr ? known->name : "Room " + std::string{truncate_utf8(id.key, 8)};
}

/// Null if there is none. A group that is listed goes before a namesake that is not.
Group* House::find_named(const std::string& text) {
    constexpr std::size_t kShortestId = 6;
    if (const auto id = GroupId::parse(text.empty() ? "main" : text); id && find(*id) != nullptr)
        return find(*id);
    std::vector<Group*> named = listed();
    std::erase_if(named, [&](const Group* group) { return name_of(group->id()) != text; });
    if (named.size() > 1) {
        throw BadInput{"{} groups are named {}: give an id, such as {}", named.size(), quote(text),
                       named[0]->id().text()};
    }
    if (!named.empty()) return named[0];
    for (const auto& [id, player] : store_.players()) {
        if (text.size() >= kShortestId && id.starts_with(text)) return find(player.group);
    }
    const auto unlisted =
        std::ranges::find(groups_, text, [&](const auto& entry) { return name_of(entry.first); });
    return unlisted != groups_.end() ? &unlisted->second : nullptr;
}

Group& House::resolve(const std::string& text) {
    if (Group* group = find_named(text)) return *group;
    throw Refusal{Refusal::Kind::not_found,
                  fmt::format("no player is in a group named {}", quote(text))};
}

void House::set_target(const Group& group) {
    target_ = group.id();
    store_.keep(playback(), ServerStore::Promise::lasting);
    events_.on_change();
}

void House::move_player(const std::string& player_id, const std::string& group) {
    constexpr std::size_t kMaxGroups = 1000;
    if (const Group* known = find_named(group)) return move(player_id, known->id());
    if (!is_name(group))
        throw BadInput{"a group's name has 1 to {} bytes, with no control characters",
                       kLongestName};
    if (groups_.size() >= kMaxGroups)
        throw Refusal{Refusal::Kind::limit, fmt::format("there are {} groups", kMaxGroups)};
    move(player_id, GroupId::named(group));
}

void House::move(const std::string& player_id, const GroupId& to, std::optional<GroupId> left) {
    const KnownPlayer* known = store_.find(player_id);
    if (known == nullptr) throw Refusal{Refusal::Kind::not_supported, "the player is not approved"};
    make(to);
    store_.keep(player_id, {known->name, known->psk, to, std::move(left)});
    events_.on_change();
}

/// The first of those that are named after the player in which it would be alone.
GroupId House::own_group(const std::string& player_id) const {
    for (int number = 1;; ++number) {
        GroupId id = GroupId::room(player_id, number);
        const auto is_other_member = [&](const auto& entry) {
            return entry.first != player_id && entry.second.group == id;
        };
        if (std::ranges::none_of(store_.players(), is_other_member)) return id;
    }
}

void House::on_leave(const Client& client) {
    const KnownPlayer* known = means_.clients.record_of(client);
    if (known == nullptr) return;
    const GroupId own = own_group(client.id());
    make(own).programme().pause();
    if (known->group != own) move(client.id(), own, known->group);
}

/// One that plays alone has nobody to get out of the way of.
void House::on_unavailable(const Client& client) {
    const KnownPlayer* known = means_.clients.record_of(client);
    if (known == nullptr) return;
    Group& group = *find(known->group);
    const auto is_other_player = [&](const Client* other) {
        return other != &client && other->ready();
    };
    if (std::ranges::any_of(group.members(), is_other_player)) return on_leave(client);
    group.programme().pause();
}

void House::on_switch(const Client& client) {
    const KnownPlayer* known = means_.clients.record_of(client);
    if (known == nullptr) return;
    if (const std::optional<GroupId> left = known->left) return move(client.id(), *left);
    const std::optional<GroupId> playing = next_playing(client);
    if (playing && playing != known->group) return move(client.id(), *playing);
    if (client.profile().roles.has(RoleId::player)) move(client.id(), own_group(client.id()));
}

/// Of the groups that are heard, the one after the client's, or else the first. Nothing after the
/// last, for a player, whose turn it is to be alone.
std::optional<GroupId> House::next_playing(const Client& client) {
    std::set<GroupId> playing;
    for (auto& [id, group] : groups_) {
        if (group.programme().playing() && !std::ranges::empty(group.members())) playing.insert(id);
    }
    playing.erase(own_group(client.id()));
    const GroupId& present = store_.find(client.id())->group;
    auto next = playing.contains(present) ? playing.upper_bound(present) : playing.begin();
    if (next == playing.end() && !client.profile().roles.has(RoleId::player))
        next = playing.begin();
    return next != playing.end() ? std::optional{*next} : std::nullopt;
}

void House::refresh() {
    for (auto& entry : groups_) entry.second.refresh();
}

void House::drop_unused() {
    const std::vector<Group*> kept = listed();
    std::erase_if(groups_, [&](const auto& entry) {
        return !entry.second.has_journal && std::ranges::count(kept, &entry.second) == 0;
    });
}

}  // namespace sendspind
