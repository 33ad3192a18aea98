#include "ctl/commands/commands.hpp"

#include <algorithm>
#include <array>

#include "base/error.hpp"
#include "base/text/text.hpp"
#include "ctl/commands/calibrate.hpp"
#include "ctl/commands/controls.hpp"
#include "ctl/commands/doctor.hpp"
#include "ctl/commands/eq_commands.hpp"
#include "ctl/commands/library_commands.hpp"
#include "ctl/commands/pair.hpp"
#include "ctl/commands/pairings.hpp"
#include "ctl/commands/queue_commands.hpp"
#include "ctl/commands/reports.hpp"
#include "ctl/commands/server_commands.hpp"
#include "ctl/commands/sound_commands.hpp"
#include "ctl/failure.hpp"
#include "ctl/format/layout.hpp"
#include "ctl/top/top.hpp"

namespace sendspind::ctl {
namespace {

struct Command {
    std::string_view name;      ///< one word or two
    std::string_view argument;  ///< a word for each; in brackets if optional; ... repeats one
    std::string_view purpose;
    void (*run)(const Request&);

    [[nodiscard]] std::string usage() const {
        return fmt::format("{}{}{}", name, argument.empty() ? "" : " ", argument);
    }
    [[nodiscard]] bool takes(std::ptrdiff_t given) const {
        const auto max = argument.empty() ? 0 : std::ranges::count(argument, ' ') + 1;
        return given >= max - std::ranges::count(argument, '[') &&
               (given <= max || argument.ends_with("..."));
    }
};

constexpr auto kCommands = std::to_array<Command>({
    {"status", "", "What the room is doing (the default)", show_status},
    {"list", "", "Every room on this machine", list_rooms},
    {"stats", "", "Timing figures and counts", show_stats},
    {"watch", "", "Print changes as they happen", watch_room},
    {"top", "", "A live view of every room", run_top},
    {"doctor", "", "Check the set-up, and say what to change", run_doctor},
    {"volume", "[N|+N|-N]", "The room's volume, 0 to 100", control_volume},
    {"mute", "[on|off|toggle]", "Whether the room is muted", control_mute},
    {"delay", "[MS|+MS|-MS]", "How much earlier the room plays", control_delay},
    {"calibrate", "", "Measure that delay with a microphone", calibrate},
    {"eq", "", "The same as eq show", show_eq},
    {"eq show", "[NAME]", "Plot the filter profile that is on, or another", show_eq},
    {"eq use", "NAME|off", "Switch to a profile", use_eq},
    {"eq compare", "A B", "Switch between two at a key, matched in loudness", compare_eq},
    {"name", "[NAME]", "The room's name", control_name},
    {"play", "", "Start the group", [](const Request& r) { ask_server(r, "Play"); }},
    {"pause", "", "Pause the group", [](const Request& r) { ask_server(r, "Pause"); }},
    {"stop", "", "Stop the group", [](const Request& r) { ask_server(r, "Stop"); }},
    {"next", "", "Go to the next track", [](const Request& r) { ask_server(r, "Next"); }},
    {"previous", "", "Go back a track", [](const Request& r) { ask_server(r, "Previous"); }},
    {"seek", "[TIME|+TIME|-TIME]", "The position, in seconds or M:SS", control_position},
    {"repeat", "[off|one|all]", "What the group repeats", control_repeat},
    {"shuffle", "[on|off|toggle]", "Whether the group shuffles", control_shuffle},
    {"group", "", "The same as group show", show_group},
    {"group show", "", "The group that the room is in", show_group},
    {"group volume", "[N|+N|-N]", "The group's volume", control_group_volume},
    {"group mute", "[on|off|toggle]", "Whether the group is muted", control_group_mute},
    {"group switch", "", "Move to the next group that is playing",
     [](const Request& r) { ask_server(r, "SwitchGroup"); }},
    {"group leave", "", "Move to a group of the room's own",
     [](const Request& r) { ask_server(r, "LeaveGroup"); }},
    {"pair", "", "Wait for a server, and show the code", pair_by_code},
    {"pair token", "", "Show the pairing token, which is secret", show_token},
    {"pair list", "", "The paired servers", list_pairings},
    {"pair forget", "ID|NAME", "Forget a paired server", forget_pairing},
    {"pair cancel", "", "End any attempt to pair", cancel_pairing},
    {"pair reset", "", "Factory reset: forget servers and settings", reset_room},
    {"identity renew", "", "For a copied card: become a new room, with the same settings",
     renew_identity},
    {"identity keep", "", "For a card in a new board: stay the same room", keep_identity},
    {"sound", "", "The same as sound list", list_sounds},
    {"sound list", "", "The room's local sounds, and what plays them", list_sounds},
    {"sound play", "FILE", "Play a file over the music, and wait for it", play_file},
    {"sound load", "FILE", "Keep a file ready, and print its id", load_sound},
    {"sound unload", "SOUND", "Let go of a loaded sound", unload_sound},
    {"sound start", "SOUND", "Start a loaded sound, and print the source's id", start_sound},
    {"sound change", "SOURCE", "Change a source while it plays", change_source},
    {"sound stop", "[SOURCE]", "Stop a source, or all", stop_source},
    {"sound listener", "[X,Y,Z] [W,X,Y,Z]", "Where the listener is, and how turned",
     control_listener},
    {"server", "", "The same as server status", show_server},
    {"server status", "", "What sendspind-server is doing", show_server},
    {"server players", "", "The players that it knows", list_players},
    {"server groups", "", "Its groups, and what each plays", list_groups},
    {"server approve", "PLAYER", "Let an unpaired player play",
     [](const Request& r) { ask_about_player(r, "Approve"); }},
    {"server pair", "PLAYER [METHOD]", "Pair by token, static, dynamic or qr", pair_player},
    {"server forget", "PLAYER", "Undo an approval or a pairing",
     [](const Request& r) { ask_about_player(r, "Forget"); }},
    {"server group", "PLAYER [GROUP]", "Move a player to a group, or the main one", group_player},
    {"server target", "[GROUP]", "The group that is meant without --group", control_target},
    {"server volume", "[N|+N|-N] [PLAYER]", "That group's volume, or a player's",
     control_server_volume},
    {"server mute", "[on|off|toggle]", "Whether that group is muted",
     [](const Request& r) { control_server_switch(r, "Muted"); }},
    {"server delay", "PLAYER [MS|+MS|-MS]", "How much earlier a player plays",
     control_player_delay},
    {"server library", "", "How much music it has, and what is left out", show_library},
    {"server rescan", "", "Look for new music now", rescan_library},
    {"server search", "WORD...", "The tracks that have all the words", search_library},
    {"server web", "", "The web remote's link, and its QR code", show_web_link},
    {"live", "", "The same as live list", list_live_inputs},
    {"live list", "", "The server's live inputs", list_live_inputs},
    {"live play", "NAME", "Play one in a group, now and whenever it wakes", play_live_input},
    {"live stop", "NAME", "Undo that", stop_live_input},
    {"queue", "", "The same as queue list", list_queue},
    {"queue list", "", "The server's passages", list_queue},
    {"queue buffers", "", "How much of each is decoded", list_buffers},
    {"queue add", "PATH...", "Add files, folders, playlists or URLs", add_passages},
    {"queue remove", "ID", "Take a passage out", remove_passage},
    {"queue move", "ID PLACE", "Put a passage in another place", move_passage},
    {"queue clear", "", "Take all out", clear_queue},
    {"queue undo", "", "Bring back the queue that was cleared or replaced", undo_queue},
    {"queue transfer", "GROUP", "Move the queue to another group", transfer_queue},
    {"queue play", "[ID]", "Play on, or from a passage", play_queue},
    {"queue pause", "", "Pause the queue", [](const Request& r) { ask_queue(r, "Pause"); }},
    {"queue stop", "", "Stop, and go to the passage's start",
     [](const Request& r) { ask_queue(r, "Stop"); }},
    {"queue next", "", "Go to the next passage", [](const Request& r) { ask_queue(r, "Next"); }},
    {"queue previous", "", "Go back a passage", [](const Request& r) { ask_queue(r, "Previous"); }},
    {"queue seek", "[TIME|+TIME|-TIME]", "The position in the passage", control_queue_position},
    {"queue repeat", "[off|one|all]", "What the queue repeats", control_queue_repeat},
    {"queue crossfade", "[SECONDS|default]", "How long tracks overlap", control_queue_crossfade},
    {"queue compare", "FILE FILE", "Switch between two versions of a recording", compare_files},
    {"queue shuffle", "[on|off|toggle]", "Whether the queue is shuffled",
     [](const Request& r) { control_server_switch(r, "Shuffle"); }},
    {"queue follow", "[on|off|toggle]", "Whether new music joins the queue",
     [](const Request& r) { control_server_switch(r, "Follow"); }},
});

constexpr const char* kLoading = "sound play, sound load";
constexpr const char* kPlaying = "sound play, sound start, sound change";

constexpr auto kCommandFlags = std::to_array<CommandFlag>({
    {"input", "INPUT", "calibrate", "the microphone, from sendspind --list-inputs"},
    {"distance", "METRES", "calibrate", "how far that is from the speaker"},
    {"apply", "", "calibrate", "set the output delay to what is measured"},
    {"blind", "", "eq compare", "make it an ABX trial"},
    {"trials", "N", "eq compare", "how many rounds that has (default 16)"},
    {"gain", "DB", kPlaying, "louder or quieter"},
    {"pitch", "RATIO", kPlaying, "faster and higher"},
    {"offset", "TIME", kPlaying, "where in the sound to go"},
    {"duck", "DB", kPlaying, "how far the music is turned down"},
    {"position", "X,Y,Z", kPlaying, "where it is, or none"},
    {"loop", "", kPlaying, "repeat it"},
    {"once", "", "sound change", "let a loop end"},
    {"mono", "", kLoading, "mix it down"},
    {"normalise", "", kLoading, "bring its peak to -1 dB"},
    {"raw", "FORMAT", kLoading, "it has no header, and is such as s16le:22050:1"},
    {"group", "GROUP",
     "queue ..., live play, live stop, server, server status, server volume, server mute",
     "its name or id, in place of the target"},
    {"renew", "", "server web", "make a new token, which shuts out every browser"},
    {"take-over", "", "live play", "let it interrupt the queue, which goes on afterwards"},
    {"replace", "", "queue add", "play them in place of the queue"},
    {"start", "TIME", "queue add", "where in the file to begin"},
    {"end", "TIME", "queue add", "where to end"},
    {"lead-in", "TIME", "queue add", "until where the passage before may play"},
    {"lead-out", "TIME", "queue add", "from where the next may play"},
    {"fade-in", "TIME", "queue add", "where full level is reached"},
    {"fade-out", "TIME", "queue add", "where full level is left"},
    {"fade-in-curve", "CURVE", "queue add", "the shape of the fade-in"},
    {"fade-out-curve", "CURVE", "queue add", "the shape of the fade-out"},
});

const Command* command_named(std::string_view name) {
    for (const Command& command : kCommands) {
        if (command.name == name) return &command;
    }
    return nullptr;
}

/// The second words that may follow `first`.
std::string subcommands_of(const std::string& first) {
    std::vector<std::string> names;
    for (const Command& command : kCommands) {
        if (command.name.starts_with(first + ' ')) {
            names.emplace_back(command.name.substr(first.size() + 1));
        }
    }
    return listed(names);
}

}  // namespace

std::span<const CommandFlag> command_flags() noexcept {
    return kCommandFlags;
}

void run_command(const std::vector<std::string>& words, Request request) {
    const std::string first = words.empty() ? "status" : words[0];
    const std::string subcommands = subcommands_of(first);
    const bool nested = words.size() > 1 && !subcommands.empty();
    const std::string name = nested ? first + ' ' + words[1] : first;
    const Command* command = command_named(name);
    if (command == nullptr) {
        throw Failure{Exit::usage, "{} is not a command; {}", quote(name),
                      nested ? first + " takes " + subcommands : "--help lists them"};
    }
    const std::size_t used = nested ? 2 : 1;
    if (words.size() > used) {
        request.argument = words[used];
        request.arguments.assign(words.begin() + used, words.end());
    }
    if (!command->takes(std::ssize(request.arguments)))
        throw Failure{Exit::usage, "usage: sendspinctl {}", command->usage()};
    for (const CommandFlag& flag : kCommandFlags) {
        const auto is_for = [&](const std::string& entry) {
            return fmt::format(", {},", flag.commands).find(", " + entry + ',') !=
                   std::string::npos;
        };
        if (request.settings.contains(flag.name) && !is_for(name) && !is_for(first + " ...")) {
            throw Failure{Exit::usage, "--{} is only for {}", flag.name, flag.commands};
        }
    }
    try {
        command->run(request);
    } catch (const BadInput& error) {
        throw Failure{Exit::usage, "{}: {}", name, error.what()};
    }
}

std::string command_help() {
    Rows rows;
    for (const Command& command : kCommands) {
        rows.push_back({"", command.usage(), std::string{command.purpose}});
    }
    return "Commands (one whose value is left out shows it):\n" + table(rows);
}

}  // namespace sendspind::ctl
