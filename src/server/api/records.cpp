#include "server/api/records.hpp"

#include <algorithm>

#include "base/text/text.hpp"
#include "crypto/base64.hpp"
#include "server/clock.hpp"

namespace sendspind {

namespace {

std::int64_t in_ms(Duration time) noexcept {
    return time / 1ms;
}

/// A sentence, or empty.
std::string silence_reason(Server& server, Group& group) {
    Programme& programme = group.programme();
    if (!programme.has_music()) return "The queue is empty.";
    if (programme.state() == Programme::State::stopped) return "Playback is stopped.";
    if (programme.state() == Programme::State::paused) return "Playback is paused.";
    if (programme.state() == Programme::State::buffering) return "Waiting for audio from the file.";
    if (group.members().requirements()) return {};
    for (const PlayerStatus& player : server.players().statuses()) {
        if (!player.problem.empty() && player.group.value_or(group.id()) == group.id())
            return fmt::format("Waiting for a player. {} will not play: {}.", quote(player.name),
                               player.problem);
    }
    return fmt::format("Waiting for a player in the group {}.",
                       quote(server.house().name_of(group.id())));
}

/// In the order of their names.
void add_members(Record& record, const ServerStore& store, const GroupId& group) {
    std::multimap<std::string, std::string> members;
    for (const auto& [id, player] : store.players()) {
        if (player.group == group) members.emplace(player.name, id);
    }
    Texts names;
    Texts ids;
    for (const auto& [name, id] : members) {
        names.push_back(name);
        ids.push_back(id);
    }
    record.add("players", names).add("player_ids", ids);
}

}  // namespace

std::string object_path(const GroupId& group) {
    return "/org/sendspind/Server/" + group.text();
}

Record track_record(const Track& track) {
    Record record;
    const auto add = [&](const char* name, const auto& value) {
        const bool is_known = value != std::decay_t<decltype(value)>{};
        record.add(name, value, is_known ? Reach::everywhere : Reach::web);
    };
    add("title", track.title);
    add("artist", track.artist);
    add("album_artist", track.album_artist);
    add("album", track.album);
    add("year", track.year);
    // On the web, `track` is an id in the library.
    record.add("number", track.number, Reach::web);
    if (track.number > 0) record.add("track", track.number, Reach::bus);
    add("duration_ms", track.duration_ms);
    return record;
}

Record passage_record(const Passage& passage, const PassageFailure* failure) {
    Record record;
    record.add("id", passage.id)
        .add("path", passage.shown_path(), Reach::bus)
        .add("failure", failure != nullptr ? failure->text : "");
    if (passage.timing.gain_db) record.add("gain_db", *passage.timing.gain_db);
    for (const auto& [name, member] : kTimingPoints) {
        if (const auto point = passage.timing.*member) record.add(name, to_seconds(*point));
    }
    for (const auto& [name, member] : kTimingCurves) {
        if (const auto curve = passage.timing.*member)
            record.add(name, kCurveNames[static_cast<std::size_t>(*curve)]);
    }
    return record;
}

Record buffer_record(const BufferStatus& status) {
    return Record{}
        .add("id", status.id)
        .add("state", std::string{name_of(status.state)})
        .add("percent", as_count(status.percent))
        .add("held_ms", in_ms(status.held));
}

Record player_record(Server& server, const PlayerStatus& player) {
    const Client* client = server.clients().with_id(player.id);
    return Record{}
        .add("id", player.id)
        .add("name", player.name)
        .add("trust", player.trust)
        .add("state", player.state)
        .add("problem", player.problem)
        .add("address", player.address)
        .add("group", player.group ? server.house().name_of(*player.group) : "")
        .add("group_id", player.group ? player.group->text() : "")
        .add("format", player.format)
        .add("pairing", player.pairing)
        .add("pairing_note", player.pairing_note)
        .add("pair_methods", player.pair_methods)
        .add("volume", as_count(player.player.volume))
        .add("muted", player.player.muted)
        .add("output_delay_ms", as_count(player.player.output_delay_ms))
        .add("buffered_ms", in_ms(client != nullptr ? client->player().ahead(server_time()) : 0s))
        .add("buffered_bytes",
             std::uint64_t{client != nullptr ? client->player().held_bytes() : 0});
}

Record group_record(Server& server, Group& group) {
    Programme& programme = group.programme();
    const PlayQueue& queue = group.queue();
    const Transport& transport = group.music().transport();
    const std::uint32_t current = transport.heard().place.id;
    const auto place = queue.place_of(current);
    const auto progress = programme.progress();
    const GroupVolume level = group.members().volume();
    const LiveInput* live = group.live().chosen();
    Record record;
    record.add("id", group.id().text())
        .add("name", server.house().name_of(group.id()))
        .add("path", object_path(group.id()), Reach::bus)
        .add("target", &group == &server.house().target())
        .add("state", kProgrammeStates[static_cast<std::size_t>(programme.state())])
        .add("silence_reason", silence_reason(server, group))
        .add("moving", progress && progress->moving_since)
        .add("current", current)
        .add("place", place ? static_cast<std::int32_t>(*place) : -1)
        .add("track", track_record(programme.track()))
        .add("position_ms", in_ms(programme.position()))
        .add("live_input", live != nullptr ? live->name : "")
        .add("comparing", group.comparison() != nullptr)
        .add("queue_length", as_count(queue.size()))
        .add("queue_edits", group.music().edits())
        .add("can_undo", group.can_undo)
        .add("follow", queue.following())
        .add("repeat", kRepeatNames[static_cast<std::size_t>(queue.repeat())])
        .add("shuffle", queue.shuffled())
        .add("crossfade", to_seconds(transport.crossfade()))
        .add("crossfade_ms", in_ms(transport.crossfade()))
        .add("volume", MaybeNumber{level.volume})
        .add("muted", level.muted.value_or(false));
    add_members(record, server.store(), group.id());
    return record;
}

Record house_record(Server& server) {
    const LibraryStatus& library = server.library().status();
    return Record{}
        .add("version", SENDSPIND_VERSION)
        .add("server_id", to_base64url(server.store().identity().public_key))
        .add("server_name", server.clients().server_name())
        .add("port", as_count(server.clients().port()))
        .add("problems", server.problems())
        .add("library", Record{}
                            .add("scanning", library.scanning)
                            .add("scanned", as_count(library.scanned))
                            .add("scans", as_count(library.scans))
                            .add("tracks", as_count(library.tracks))
                            .add("left_out", as_count(library.left_out)));
}

Records player_records(Server& server) {
    Records all;
    for (const PlayerStatus& one : server.players().statuses())
        all.push_back(player_record(server, one));
    return all;
}

Records group_records(Server& server) {
    Records all;
    for (Group* group : server.house().listed()) all.push_back(group_record(server, *group));
    return all;
}

Records live_input_records(Server& server) {
    Records all;
    for (const LiveStatus& input : server.live().statuses()) {
        const auto [latency, speed] = server.live().timing_of(all.size());
        Texts names;
        Texts ids;
        Texts taken_over;
        Texts taken_over_ids;
        for (const auto& [group, takes_over] : input.routes) {
            names.push_back(server.house().name_of(group));
            ids.push_back(group.text());
            if (!takes_over) continue;
            taken_over.push_back(names.back());
            taken_over_ids.push_back(ids.back());
        }
        all.emplace_back()
            .add("name", input.name)
            .add("path", input.path, Reach::bus)
            .add("state", input.state)
            .add("problem", input.problem)
            .add("groups", names)
            .add("group_ids", ids)
            .add("takes_over", taken_over)
            .add("takes_over_ids", taken_over_ids)
            .add("latency_ms", in_ms(latency))
            .add("speed_ppm", (speed - 1) * 1e6);
    }
    return all;
}

Record state_record(Server& server) {
    Texts stations;
    for (const Station& station : server.stations()) stations.push_back(station.name);
    return house_record(server)
        .add("name", server.clients().server_name())
        .add("groups", group_records(server))
        .add("players", player_records(server))
        .add("live_inputs", live_input_records(server))
        .add("stations", stations);
}

std::string summary_of(Server& server) {
    const std::vector<Group*> groups = server.house().listed();
    const auto is_heard = [](Group* group) { return group->programme().timeline() != nullptr; };
    const auto heard = std::ranges::count_if(groups, is_heard);
    Group& target = server.house().target();
    if (heard > 1 || (heard == 1 && !is_heard(&target)))
        return fmt::format("Playing in {} of {} groups.", heard, groups.size());
    const std::string reason = silence_reason(server, target);
    return reason.empty() ? fmt::format("Playing {}.", quote(target.programme().track().title))
                          : reason;
}

}  // namespace sendspind
