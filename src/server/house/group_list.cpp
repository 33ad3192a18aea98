#include "server/house/group_list.hpp"

#include <algorithm>
#include <cassert>
#include <set>

#include "base/refusal.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

/// How far back a crash can set the position, and how far a power cut can at worst.
constexpr Duration kNotingInterval = 5s;
constexpr Duration kKeepingInterval = 10min;

/// Whether the second may have come of the first with nobody doing anything.
bool only_played_on(const StoredPlayback& before, const StoredPlayback& now) {
    return before.target == now.target && before.origin == now.origin &&
           std::ranges::equal(before.groups, now.groups, [](const auto& a, const auto& b) {
               const bool playing =
                   a.second.state == Transport::State::playing && b.second.state == a.second.state;
               return a == b || (a.first == b.first && playing);
           });
}

}  // namespace

GroupList::GroupList(EventLoop& loop, const TransportSettings& settings, ServerStore& store,
                     ClientList& clients, Group::Owner& owner)
    : origin{store.playback().origin},
      loop_{loop},
      settings_{settings},
      store_{store},
      clients_{clients},
      owner_{owner},
      target_{store.playback().target},
      save_{loop, [this] { save(); }},
      kept_at_{LocalClock::now()} {
    at({});
    at(target_);
    for (const GroupId& id : store_.queues().loaded()) at(id);
    for (const auto& [input, routes] : store_.routes()) {
        for (const auto& route : routes) at(route.first);
    }
}

void GroupList::restore() {
    for (const auto& [id, stored] : store_.playback().groups) {
        Group& group = at(id);
        if (group.find(stored.place.id) == nullptr) continue;
        group.go_to(stored.place);
        if (stored.state == Transport::State::playing) group.play();
        if (stored.state == Transport::State::stopped) group.stop();
    }
}

Group& GroupList::at(const GroupId& id) {
    assert(id.kind != GroupId::Kind::unapproved);
    const auto found = std::ranges::find(groups_, id, &Group::id);
    if (found != groups_.end()) return *found;
    return groups_.emplace_back(loop_, id, store_.queues().take(id), settings_, clients_, owner_);
}

Group* GroupList::follower() {
    const auto found =
        std::ranges::find_if(groups_, [](const Group& group) { return group.queue().following(); });
    return found != groups_.end() ? &*found : nullptr;
}

void GroupList::set_follower(const GroupId& id) {
    for (Group& group : groups_) group.set_following(group.id() == id);
}

GroupId GroupList::named(const std::string& name) const {
    GroupId id = clients_.group_named(name);
    const auto is_member = [&](const auto& player) { return player.second.group == id; };
    if (std::ranges::count(groups_, id, &Group::id) > 0 ||
        std::ranges::any_of(store_.players(), is_member))
        return id;
    // A room that has gone back to another group may have left a queue in its own.
    const auto left = std::ranges::find(
        groups_, name, [&](const Group& group) { return clients_.group_name(group.id()); });
    if (left != groups_.end()) return left->id();
    throw Refusal{Refusal::Kind::not_found,
                  fmt::format("no player is in a group named {}", quote(name))};
}

void GroupList::set_target(const GroupId& id) {
    if (id == target_) return;
    Group& from = target();
    Group& to = at(id);
    if (to.queue().empty() && !from.queue().empty()) {
        store_.queues().exchange(target_, id);
        from.exchange_with(to);
    }
    target_ = id;
    owner_.on_transport();
}

bool GroupList::can_adopt(const Group& group) {
    const Group& owner = target();
    const bool is_interrupted =
        owner.live().chosen() != nullptr && owner.transport().state() == Transport::State::playing;
    return group.queue().empty() && group.live().chosen() == nullptr && !owner.queue().empty() &&
           !owner.transport().running() && !is_interrupted;
}

std::optional<GroupId> GroupList::next_playing(const Client& client) const {
    std::set<GroupId> playing;
    for (const Group& group : groups_) {
        const GroupMembers members = group.members();
        if (group.playing() && members.begin() != members.end()) playing.insert(group.id());
    }
    playing.erase(GroupId::solo(client.id()));
    const GroupId own = clients_.group_of(client);
    auto next = playing.contains(own) ? playing.upper_bound(own) : playing.begin();
    if (next == playing.end() && !client.profile().roles.has(RoleId::player))
        next = playing.begin();
    return next != playing.end() ? std::optional{*next} : std::nullopt;
}

void GroupList::refresh() {
    for (const auto& [id, player] : store_.players()) at(player.group);
    for (Group& group : groups_) group.refresh();
}

void GroupList::drop_unused() {
    std::set<GroupId> used{{}, target_};
    for (const auto& [id, player] : store_.players()) used.insert(player.group);
    for (const auto& [input, routes] : store_.routes()) {
        for (const auto& route : routes) used.insert(route.first);
    }
    groups_.remove_if([&](const Group& group) {
        const bool nameless =
            clients_.group_name(group.id()).empty();  // its one player is forgotten
        if (used.contains(group.id()) || (!group.queue().empty() && !nameless)) return false;
        store_.queues().remove(group.id());
        return true;
    });
}

StoredPlayback GroupList::playback() const {
    StoredPlayback now{target_, origin};
    for (const Group& group : groups_) {
        if (!group.queue().empty())
            now.groups[group.id()] = {group.place(), group.transport().state()};
    }
    return now;
}

void GroupList::save() {
    if (saved_last_) return;
    const StoredPlayback now = playback();
    if (only_played_on(store_.playback(), now) && LocalClock::now() - kept_at_ < kKeepingInterval) {
        store_.note(now);
    } else {
        store_.keep(now);
        kept_at_ = LocalClock::now();
    }
    if (std::ranges::any_of(groups_,
                            [](const Group& group) { return group.transport().running(); }))
        save_.start(kNotingInterval);
}

void GroupList::save_last() {
    if (!saved_last_) store_.keep(playback());
    saved_last_ = true;
}

}  // namespace sendspind
