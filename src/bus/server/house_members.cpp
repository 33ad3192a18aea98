// The members of org.sendspind.Server1 that are the same for every group.

#include "bus/server/server_object.hpp"

namespace sendspind {
namespace {

Dictionary describe_player(const PlayerStatus& one, const ClientList& clients) {
    Dictionary fields;
    for (const auto& [key, member] : kPlayerTexts) fields.emplace(key, bus_text(one.*member));
    const auto [ahead, bytes] = clients.buffer_of(one.id);
    fields.emplace("pair_methods", one.pair_methods);
    fields.emplace("volume", natural(one.player.volume));
    fields.emplace("muted", one.player.muted);
    fields.emplace("output_delay_ms", natural(one.player.output_delay_ms));
    fields.emplace("buffered_ms", std::int64_t{ahead / 1ms});
    fields.emplace("buffered_bytes", std::uint64_t{bytes});
    return fields;
}

Dictionary describe_group(const GroupId& id, const ServerSnapshot& group,
                          const std::vector<PlayerStatus>& players) {
    std::vector<std::string> members;
    for (const PlayerStatus& player : players) {
        if (player.group == group.group) members.push_back(player.name);
    }
    Dictionary fields;
    fields.emplace("name", bus_text(group.group));
    fields.emplace("path", path_of(id));
    fields.emplace("target", group.is_target);
    fields.emplace("state", group.state);
    fields.emplace("track", bus_track(group.track));
    fields.emplace("live_input", bus_text(group.live_input));
    fields.emplace("queue_length", natural(group.queue_length));
    fields.emplace("volume", natural(group.group_volume.volume.value_or(0)));
    fields.emplace("muted", group.group_volume.muted.value_or(false));
    fields.emplace("players", bus_texts(members));
    return fields;
}

Dictionary describe_input(const LiveStatus& input, Duration latency, double speed) {
    Dictionary fields;
    fields.emplace("name", bus_text(input.name));
    fields.emplace("path", bus_text(input.path));
    fields.emplace("state", input.state);
    fields.emplace("problem", bus_text(input.problem));
    fields.emplace("groups", bus_texts(input.groups));
    fields.emplace("takes_over", bus_texts(input.takes_over));
    fields.emplace("latency_ms", std::int64_t{latency / 1ms});
    fields.emplace("speed_ppm", (speed - 1) * 1e6);
    return fields;
}

}  // namespace

void ServerObject::declare_players() {
    auto& o = object_;
    ClientList& clients = server_.clients();
    o.method("ListPlayers", {}, {"aa{sv}", {"players"}}, [&clients] {
        std::vector<Dictionary> all;
        for (const PlayerStatus& one : clients.statuses())
            all.push_back(describe_player(one, clients));
        return all;
    });
    o.method("Approve", {"s", {"player"}}, {},
             [&clients](const std::string& player) { clients.approve(player); });
    o.method("Forget", {"s", {"player"}}, {},
             [&clients](const std::string& player) { clients.forget(player); });
    o.method("SetGroup", {"ss", {"player", "group"}}, {},
             [&clients](const std::string& player, const std::string& group) {
                 clients.set_group(player, group);
             });
    o.method("SetPlayerVolume", {"su", {"player", "volume"}}, {},
             [&clients](const std::string& player, std::uint32_t volume) {
                 clients.set_player_volume(player, volume);
             });
    o.method("SetPlayerDelay", {"su", {"player", "delay_ms"}}, {},
             [&clients](const std::string& player, std::uint32_t delay) {
                 clients.set_player_delay(player, delay);
             });
    o.method(
        "Pair", {"sss", {"player", "method", "secret"}}, {"s", {"id"}},
        [&clients](const std::string& player, const std::string& method,
                   const std::string& secret) { return clients.pair(player, method, secret); });
    o.method("EnterCode", {"ss", {"player", "code"}}, {},
             [&clients](const std::string& player, const std::string& code) {
                 clients.enter_code(player, code);
             });
    o.method("CancelPairing", {"s", {"player"}}, {},
             [&clients](const std::string& player) { clients.cancel_pairing(player); });
    o.signal("PlayersChanged", {});
}

void ServerObject::declare_groups() {
    object_.method("ListGroups", {}, {"aa{sv}", {"groups"}}, [this] {
        const std::vector<PlayerStatus> players = server_.clients().statuses();
        std::map<GroupId, Dictionary> sorted;
        for (Group& one : server_.groups().all())
            sorted[one.id()] = describe_group(one.id(), server_.snapshot(one), players);
        std::vector<Dictionary> all;
        all.reserve(sorted.size());
        for (auto& entry : sorted) all.push_back(std::move(entry.second));
        return all;
    });
    object_.method("FindGroup", {"s", {"name"}}, {"o", {"path"}}, [this](const std::string& name) {
        return sdbus::ObjectPath{path_of(server_.groups().named(name))};
    });
}

void ServerObject::declare_live_inputs() {
    auto& o = object_;
    o.method("ListLiveInputs", {}, {"aa{sv}", {"inputs"}}, [this] {
        std::vector<Dictionary> all;
        for (const LiveStatus& input : server_.live().statuses()) {
            const auto [latency, speed] = server_.live().timing_of(all.size());
            all.push_back(describe_input(input, latency, speed));
        }
        return all;
    });
    o.method("PlayLiveInput", {"sb", {"name", "take_over"}}, {},
             [this](const std::string& name, bool take_over) {
                 server_.live().play(name, group().id(), take_over);
             });
    o.method("StopLiveInput", {"s", {"name"}}, {},
             [this](const std::string& name) { server_.live().stop(name, group().id()); });
    o.signal("LiveInputsChanged", {});
}

}  // namespace sendspind
