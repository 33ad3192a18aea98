// The commands for what a group plays, and how.

#include <algorithm>
#include "base/refusal.hpp"

#include "base/size.hpp"
#include "base/text/text.hpp"
#include "server/api/api.hpp"
#include "server/api/records.hpp"

namespace sendspind {

namespace {

Duration time_in(const Call& call, const char* name) {
    constexpr std::int64_t kFarthest = 10'000h / 1ms;
    return std::chrono::milliseconds{
        std::clamp(call.arguments.get<std::int64_t>(name), -kFarthest, kFarthest)};
}

template <void (Programme::*Action)()>
void act(Call& call) {
    (call.group().programme().*Action)();
}

void play_group(Call& call) {
    if (!call.arguments.has("id")) return call.group().programme().play();
    call.group().play_passage(as_count(call.arguments.integer("id")));
}

/// The edit for those of the settings that are stored with the queue. Empty if there is none.
QueueFiles::Edit edit_of_settings(const Record& given, std::uint32_t current) {
    std::vector<QueueFiles::Edit> edits;
    if (given.has("repeat")) {
        const Repeat repeat = parse_repeat(given.text("repeat"));
        edits.emplace_back([=](PlayQueue& queue) { queue.set_repeat(repeat); });
    }
    if (given.has("shuffle")) {
        const bool on = given.get<bool>("shuffle");
        edits.emplace_back([=](PlayQueue& queue) { queue.set_shuffled(on, current); });
    }
    if (given.has("follow")) {
        const bool on = given.get<bool>("follow");
        edits.emplace_back([=](PlayQueue& queue) { queue.set_following(on); });
    }
    if (given.has("crossfade") || given.has("crossfade_ms")) {
        std::optional<Duration> overlap;
        if (given.has("crossfade_ms")) {
            overlap = std::chrono::milliseconds{given.integer("crossfade_ms")};
        } else if (given.get<double>("crossfade") != -1) {
            overlap = checked_seconds(given.get<double>("crossfade"), "the crossfade");
        }
        edits.emplace_back([=](PlayQueue& queue) { queue.set_crossfade(overlap); });
    }
    if (edits.empty()) return {};
    return [edits](PlayQueue& queue) {
        for (const auto& edit : edits) edit(queue);
    };
}

/// The players are told last, since that cannot be taken back.
void configure_group(Call& call) {
    const Record& given = call.arguments;
    Group& group = call.group();
    if (given.has("volume")) {
        checked_volume(given.get<std::int64_t>("volume"));
        if (!group.members().volume().volume)
            throw Refusal{Refusal::Kind::not_connected, "no player with a volume is connected"};
    }
    const auto tell_players = [&clients = call.server.clients(), id = group.id(), given] {
        const GroupMembers members{clients, id};
        if (given.has("volume")) members.set_volume(static_cast<int>(given.integer("volume")));
        if (given.has("muted")) members.set_muted(given.get<bool>("muted"));
    };
    QueueFiles::Edit edit = edit_of_settings(given, group.music().place().id);
    if (!edit) return tell_players();
    call.server.editor().edit(
        group.id(), std::move(edit),
        [tell_players, reply = call.defer()](const std::exception_ptr& refusal) {
            if (!refusal) tell_players();
            reply({}, refusal);
        });
}

void list_buffers(Call& call) {
    Group& group = call.group();
    Records buffers;
    for (const BufferStatus& status : group.music().transport().buffers())
        buffers.push_back(buffer_record(status));
    Records players;
    for (const PlayerStatus& player : call.server.players().statuses()) {
        if (player.group == group.id()) players.push_back(player_record(call.server, player));
    }
    call.results.add("group", call.server.house().name_of(group.id()))
        .add("buffers", buffers)
        .add("players", players);
}

void count_encodings(Call& call) {
    const Timeline* timeline = call.group().programme().timeline();
    call.results.add(
        "stats",
        Record{}.add("encodings", as_count(timeline != nullptr ? timeline->encodings() : 0)));
}

/// The louder file is turned down to match the other.
void compare_two_files(Call& call) {
    using Loudness = std::array<double, 2>;
    const std::array paths{call.arguments.text("first"), call.arguments.text("second")};
    Group& group = call.group();
    if (!group.comparer.empty() && group.comparer != call.caller)
        throw Refusal{Refusal::Kind::not_supported, "somebody else is comparing in this group"};
    const auto begin = [&house = call.server.house(), id = group.id(), caller = call.caller,
                        paths](const Loudness& lufs) {
        Group* found = house.find(id);
        if (found == nullptr || found->comparer != caller)
            throw Refusal{Refusal::Kind::not_found, "the comparison has been ended"};
        const double quieter = std::min(lufs[0], lufs[1]);
        found->begin_comparison(
            {Passage{.path = paths[0], .timing = {.gain_db = quieter - lufs[0]}},
             Passage{.path = paths[1], .timing = {.gain_db = quieter - lufs[1]}}});
        return Record{}.add("first_lufs", lufs[0]).add("second_lufs", lufs[1]);
    };
    line_for(call.server.readers().folders, paths[0])
        .run(
            [paths](const Abandoned& stop) {
                return Loudness{loudness_of_file(paths[0], stop), loudness_of_file(paths[1], stop)};
            },
            call.defer_with<Loudness>(begin));
    group.comparer = call.caller;
}

void switch_comparison(Call& call) {
    QueueProgramme* comparison = call.group().comparison();
    if (comparison == nullptr) throw Refusal{Refusal::Kind::not_found, "nothing is being compared"};
    comparison->switch_to(comparison->queue().id_at(to_size(call.arguments.integer("side", 0, 1))));
}

}  // namespace

std::vector<Command> playback_commands() {
    using enum Access;
    return {
        {{"Play", "POST /playback/play", playback, "", "", "id:u"}, play_group},
        {{"PlayPassage", nullptr, playback, "id:u"}, play_group},
        {{"Pause", "POST /playback/pause", playback}, act<&Programme::pause>},
        {{"Stop", "POST /playback/stop", playback}, act<&Programme::stop>},
        {{"Next", "POST /playback/next", playback}, act<&Programme::next>},
        {{"Previous", "POST /playback/previous", playback}, act<&Programme::previous>},
        {{"Seek", "POST /playback/seek", playback, "position_ms:x"},
         [](Call& call) { call.group().programme().seek(time_in(call, "position_ms")); }},
        {{"SeekRelative", "POST /playback/seek_relative", playback, "offset_ms:x"},
         [](Call& call) { call.group().programme().seek_by(time_in(call, "offset_ms")); }},
        {{"SwitchTo", "POST /playback/switch", manage, "id:u"},
         [](Call& call) {
             call.group().music().switch_to(as_count(call.arguments.integer("id")));
         }},
        {{"Configure", "POST /playback/settings", playback, "settings:a{sv}", "",
          "volume:u muted:b shuffle:b repeat:s follow:b crossfade:d crossfade_ms:u"},
         configure_group},
        {{"GetPosition", "GET /playback/position", look, "", "position_ms:x"},
         [](Call& call) {
             call.results.add("position_ms",
                              std::int64_t{call.group().programme().position() / 1ms});
         }},
        {{"GetBuffers", "GET /playback/buffer_status", look, "", "buffers:aa{sv}"}, list_buffers},
        {{"GetStats", "GET /playback/stats", look, "", "stats:a{sv}"}, count_encodings},
        {{"PlayLiveInput", "POST /live/play", manage, "name:s take_over:b"},
         [](Call& call) {
             const Record& given = call.arguments;
             call.server.live().play(given.text("name"), call.group(),
                                     given.has("take_over") && given.get<bool>("take_over"));
         }},
        {{"StopLiveInput", "POST /live/stop", manage, "name:s"},
         [](Call& call) { call.server.live().stop(call.arguments.text("name"), call.group()); }},
        {{"BeginComparison", nullptr, local, "first:s second:s", "first_lufs:d second_lufs:d"},
         compare_two_files},
        {{"SwitchComparison", nullptr, local, "side:u"}, switch_comparison},
        {{"EndComparison", nullptr, local}, [](Call& call) { call.group().end_comparison(); }},
    };
}

}  // namespace sendspind
