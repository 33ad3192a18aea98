#include "player/snapshot.hpp"

#include <algorithm>

namespace sendspind {
namespace {

std::string device_reason(const RoomSnapshot& room) {
    const bool busy =
        room.output.name.starts_with("alsa") && room.output.fault == OutputFault::busy;
    return fmt::format("The output {} is not working: {}.{}", room.output.name, room.output.problem,
                       busy ? " If a user's PipeWire has the card, disable the system unit and run "
                              "the user unit instead: "
                              "systemctl --user enable --now sendspind."
                            : "");
}

}  // namespace

std::string_view name_of(PlaybackState state) noexcept {
    constexpr std::array kNames{"playing", "paused", "stopped"};
    return kNames[static_cast<std::size_t>(state)];
}

std::string sync_state(const RoomSnapshot& room) {
    if (!room.sync_quality) return {};
    return room.unsynchronised ? "unsynchronised" : std::string{name_of(*room.sync_quality)};
}

std::string silence_reason(const RoomSnapshot& room) {
    const std::string server = quote(room.server.name);
    if (!room.output.problem.empty()) return device_reason(room);
    if (room.connection == ConnectionState::handshaking && room.obstacle == Obstacle::none)
        return "A server is connecting.";
    if (room.connection == ConnectionState::connected) {
        return room.paired || room.unpaired_access
                   ? fmt::format("{} has not enabled this room: approve or pair it there.", server)
                   : fmt::format("{} is not paired with this room: run sendspinctl pair.", server);
    }
    if (room.connection != ConnectionState::ready) {
        return room.identity_problem.empty() ? room.waiting_for
                                             : room.waiting_for + " " + room.identity_problem;
    }
    if (room.sync_quality == SyncQuality::unanswered && !room.unsynchronised) {
        return fmt::format("{} does not answer time requests.", server);
    }
    if (room.output.name == "none") return "The room has no output.";
    if (room.state == PlaybackState::paused) return "Playback is paused.";
    if (room.state == PlaybackState::stopped) {
        return fmt::format("{} is not playing anything here.", server);
    }
    if (room.output.name == "null") return "The output is null, which discards the sound.";
    if (room.player.muted) return "The room is muted.";
    if (room.player.volume == 0) return "The volume is 0.";
    if (room.output.device.muted_in_pipewire) return "The room's stream is muted in PipeWire.";
    if (!room.output.sounding) return fmt::format("No audio from {} is due yet.", server);
    return {};
}

std::string summary(const RoomSnapshot& room) {
    if (room.state != PlaybackState::playing && !room.input.format.empty())
        return fmt::format("Sending the input to {}.", quote(room.server.name));
    if (auto reason = silence_reason(room); !reason.empty()) return printable(reason);
    const std::string what = room.track.title.empty() ? room.format : quote(room.track.title);
    return fmt::format("Playing {} from {}.", what, quote(room.server.name));
}

JsonObject to_json(const RoomSnapshot& room, const Statistics& statistics) {
    JsonObject json;
    json.string("connection", name_of(room.connection))
        .string("server", room.server.name)
        .boolean("encrypted", room.encrypted)
        .string("sync", sync_state(room))
        .string("format", room.format)
        .integer("volume", room.player.volume)
        .boolean("muted", room.player.muted)
        .integer("output_delay_ms", room.player.output_delay_ms)
        .string("output", room.output.name)
        .string("device", room.output.device.description)
        .string("card", room.output.card)
        .string("device_problem", room.output.problem)
        .string("mixer", room.mixer)
        .string("mixer_problem", room.mixer_problem)
        .strings("signal_path", {room.path.steps.begin(), room.path.steps.end()})
        .boolean("bit_perfect", room.path.bit_perfect())
        .string("eq_profile", room.eq_profile)
        .string("input", room.input.name)
        .string("input_device", room.input.status.device)
        .string("input_problem", room.input.status.problem)
        .string("input_format", room.input.format)
        .boolean("input_signal", room.input.status.signal)
        .boolean("capturing", room.capturing())
        .string("silence_reason", silence_reason(room));
    for (const auto& [key, value] : statistics) {
        json.raw(key, std::visit([](auto plain) { return fmt::format("{}", plain); }, value));
    }
    return json;
}

}  // namespace sendspind
