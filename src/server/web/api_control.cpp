#include "server/web/api.hpp"

namespace sendspind {
namespace {

template <void (Group::*Command)()>
void command_group(const ApiCall& call) {
    (call.group().*Command)();
    call.reply();
}

template <void (ClientList::*Command)(const std::string&)>
void command_player(const ApiCall& call) {
    (call.server.clients().*Command)(call.text("player"));
    call.reply();
}

void play_group(const ApiCall& call) {
    call.has("id") ? call.group().play_passage(static_cast<std::uint32_t>(call.integer("id")))
                   : call.group().play();
    call.reply();
}

void seek_group(const ApiCall& call) {
    call.group().seek(std::chrono::milliseconds{call.integer("position_ms")});
    call.reply();
}

/// All are read before any is applied.
void set_playback(const ApiCall& call) {
    const auto number = [&](const char* name, std::int64_t max) {
        return call.has(name) ? std::optional{call.integer(name, 0, max)} : std::nullopt;
    };
    const auto flag = [&](const char* name) {
        return call.has(name) ? std::optional{call.flag(name)} : std::nullopt;
    };
    const auto volume = number("volume", 100);
    const auto crossfade = number("crossfade_ms", kLongestTail / 1ms);
    const auto muted = flag("muted");
    const auto shuffle = flag("shuffle");
    const auto repeat =
        call.has("repeat") ? std::optional{parse_repeat(call.text("repeat"))} : std::nullopt;
    Group& group = call.group();
    if (volume) group.set_volume(*volume);
    if (muted) group.members().set_muted(*muted);
    if (crossfade) group.set_crossfade(std::chrono::milliseconds{*crossfade});
    if (shuffle) group.set_shuffled(*shuffle);
    if (repeat) group.set_repeat(*repeat);
    call.reply();
}

void move_player(const ApiCall& call) {
    call.server.clients().set_group(call.text("player"), call.text("group"));
    call.reply();
}

void set_volume_of_player(const ApiCall& call) {
    call.server.clients().set_player_volume(call.text("player"), call.integer("volume", 0, 100));
    call.reply();
}

void begin_pairing(const ApiCall& call) {
    const std::string secret = call.has("secret") ? call.text("secret") : "";
    call.reply(JsonObject{}.string(
        "id", call.server.clients().pair(call.text("player"), call.text("method"), secret)));
}

void enter_pairing_code(const ApiCall& call) {
    call.server.clients().enter_code(call.text("player"), call.text("code"));
    call.reply();
}

void play_input(const ApiCall& call) {
    call.server.live().play(call.text("name"), call.group().id(),
                            call.has("take_over") && call.flag("take_over"));
    call.reply();
}

void stop_input(const ApiCall& call) {
    call.server.live().stop(call.text("name"), call.group().id());
    call.reply();
}

constexpr auto kControlRoutes = std::to_array<ApiRoute>({
    {"GET", "/state",
     [](const ApiCall& call) { call.reply(describe_state(call.server, call.settings)); }},
    {"GET", "/playback/buffer_status",
     [](const ApiCall& call) { call.reply(describe_buffers(call.server, call.group())); }},
    {"POST", "/playback/play", play_group},
    {"POST", "/playback/pause", command_group<&Group::pause>},
    {"POST", "/playback/stop", command_group<&Group::stop>},
    {"POST", "/playback/next", command_group<&Group::next>},
    {"POST", "/playback/previous", command_group<&Group::previous>},
    {"POST", "/playback/seek", seek_group},
    {"POST", "/playback/settings", set_playback},
    {"POST", "/queue/clear", command_group<&Group::clear>},
    {"POST", "/players/approve", command_player<&ClientList::approve>},
    {"POST", "/players/forget", command_player<&ClientList::forget>},
    {"POST", "/players/move", move_player},
    {"POST", "/players/volume", set_volume_of_player},
    {"POST", "/players/pair", begin_pairing},
    {"POST", "/players/code", enter_pairing_code},
    {"POST", "/players/cancel_pairing", command_player<&ClientList::cancel_pairing>},
    {"POST", "/live/play", play_input},
    {"POST", "/live/stop", stop_input},
});

}  // namespace

std::span<const ApiRoute> control_routes() {
    return kControlRoutes;
}

}  // namespace sendspind
