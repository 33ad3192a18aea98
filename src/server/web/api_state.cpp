#include "base/text/charset.hpp"
#include "server/web/api.hpp"

namespace sendspind {
namespace {

std::vector<std::string_view> views_of(const std::vector<std::string>& texts) {
    return {texts.begin(), texts.end()};
}

JsonObject player_json(const PlayerStatus& one, const ClientList& clients) {
    const auto [ahead, bytes] = clients.buffer_of(one.id);
    JsonObject json;
    for (const auto& [key, member] : kPlayerTexts) json.string(key, to_utf8(one.*member));
    return json.strings("pair_methods", views_of(one.pair_methods))
        .integer("volume", one.player.volume)
        .boolean("muted", one.player.muted)
        .integer("output_delay_ms", one.player.output_delay_ms)
        .integer("buffered_ms", ahead / 1ms)
        .integer("buffered_bytes", to_offset(bytes));
}

JsonObject group_json(Server& server, Group& group) {
    const ServerSnapshot now = server.snapshot(group);
    const auto place = group.queue().place_of(now.current);
    return JsonObject{}
        .string("name", now.group)
        .boolean("target", now.is_target)
        .string("state", now.state)
        .string("silence_reason", now.silence_reason)
        .boolean("moving", group.timeline() != nullptr && group.transport().heard().moving)
        .integer("current", now.current)
        .integer("place", place ? to_offset(*place) : -1)
        .object("track", describe_track(now.track))
        .integer("position_ms", group.position() / 1ms)
        .string("live_input", now.live_input)
        .integer("queue_length", to_offset(now.queue_length))
        .integer("queue_edits", now.queue_edits)
        .string("repeat", kRepeatNames[static_cast<std::size_t>(now.repeat)])
        .boolean("shuffle", now.shuffled)
        .integer("crossfade_ms", now.crossfade / 1ms)
        .raw("volume", now.group_volume.volume ? std::to_string(*now.group_volume.volume) : "null")
        .boolean("muted", now.group_volume.muted.value_or(false));
}

}  // namespace

JsonObject describe_track(const Track& track) {
    return JsonObject{}
        .string("title", track.title)
        .string("artist", track.artist)
        .string("album_artist", track.album_artist)
        .string("album", track.album)
        .integer("year", track.year)
        .integer("number", track.number)
        .integer("duration_ms", track.duration_ms);
}

JsonObject describe_buffers(Server& server, const Group& group) {
    const std::string name = server.clients().group_name(group.id());
    std::vector<JsonObject> buffers;
    for (const BufferStatus& status : group.transport().buffers()) {
        buffers.emplace_back()
            .integer("id", status.id)
            .string("state", name_of(status.state))
            .integer("percent", status.percent)
            .integer("held_ms", status.held / 1ms);
    }
    std::vector<JsonObject> players;
    for (const PlayerStatus& one : server.clients().statuses()) {
        if (one.group == name) players.push_back(player_json(one, server.clients()));
    }
    return JsonObject{}
        .string("group", name)
        .objects("buffers", buffers)
        .objects("players", players);
}

JsonObject describe_state(Server& server, const WebSettings& settings) {
    std::map<GroupId, Group*> sorted;
    for (Group& group : server.groups().all()) sorted[group.id()] = &group;
    std::vector<JsonObject> groups;
    groups.reserve(sorted.size());
    for (const auto& entry : sorted) groups.push_back(group_json(server, *entry.second));
    std::vector<JsonObject> players;
    for (const PlayerStatus& one : server.clients().statuses())
        players.push_back(player_json(one, server.clients()));
    std::vector<JsonObject> inputs;
    for (const LiveStatus& one : server.live().statuses()) {
        inputs.emplace_back()
            .string("name", one.name)
            .string("state", one.state)
            .string("problem", to_utf8(one.problem))
            .strings("groups", views_of(one.groups))
            .strings("takes_over", views_of(one.takes_over));
    }
    std::vector<std::string_view> stations;
    for (const auto& station : settings.stations) stations.emplace_back(station.name);
    const LibraryStatus& music = server.collection().status();
    return JsonObject{}
        .string("name", server.clients().group_name({}))
        .objects("groups", groups)
        .objects("players", players)
        .objects("live_inputs", inputs)
        .strings("stations", stations)
        .object("library", JsonObject{}
                               .boolean("scanning", music.scanning)
                               .integer("scanned", music.scanned)
                               .integer("scans", music.scans)
                               .integer("tracks", music.tracks)
                               .integer("left_out", music.left_out));
}

}  // namespace sendspind
