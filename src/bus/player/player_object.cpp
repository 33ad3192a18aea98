#include "bus/player/player_object.hpp"

#include "bus/names.hpp"

namespace sendspind {
namespace {

constexpr Duration kStatsInterval = 5s;

using RoomRef = const RoomSnapshot&;

Dictionary track_of(RoomRef room) {
    Dictionary entries = bus_track(room.track);
    if (!room.cover_path.empty()) entries.emplace("artwork_file", bus_text(room.cover_path));
    return entries;
}

}  // namespace

PlayerObject::PlayerObject(EventLoop& loop, sdbus::IConnection& connection, Room& room)
    : room_{room},
      object_{connection, dbus::kPlayerPath, [&room] { return room.snapshot(); }},
      stats_timer_{loop, [this] { announce_stats(); }} {
    object_.interface(dbus::kPlayerInterface);
    declare_room();
    declare_server();
    declare_commands();
    declare_queries();
    declare_input();
    declare_eq();
    object_.signal("Underrun", {"t", {"total"}});
    object_.signal("DeviceChanged", {"ss", {"state", "detail"}});
    object_.signal("Seeked", {"x", {"position_ms"}});
    declare_pairing();
    sounds_.emplace(object_, room.sounds());
    visualizer_.emplace(object_, room.visualizer(), room.color());
    object_.publish();
}

void PlayerObject::on_departure(const std::string& name) {
    stats_watchers_.erase(name);
    sounds_->on_departure(name);
    visualizer_->unsubscribe(name);
    if (name == calibration_caller_) room_.cancel_calibration();
    if (name == audition_caller_) room_.end_audition();
}

void PlayerObject::declare_room() {
    auto& o = object_;
    o.property("Version", "s", [](RoomRef) { return std::string{SENDSPIND_VERSION}; });
    o.property("Id", "s", [](RoomRef r) { return r.id; });
    o.property("Name", "s", [](RoomRef r) { return bus_text(r.name); });
    o.settable<std::string>([this](const std::string& name) { room_.set_name(name); });
    o.property("Volume", "u", [](RoomRef r) { return natural(r.player.volume); });
    o.settable<std::uint32_t>([this](std::uint32_t volume) { room_.set_volume(volume); });
    o.property("Muted", "b", [](RoomRef r) { return r.player.muted; });
    o.settable<bool>([this](bool muted) { room_.set_muted(muted); });
    o.property("OutputDelayMs", "u", [](RoomRef r) { return natural(r.player.output_delay_ms); });
    o.settable<std::uint32_t>([this](std::uint32_t delay) { room_.set_output_delay(delay); });
    o.method("AdjustVolume", {"i", {"by"}}, {"u", {"volume"}}, [this](std::int32_t by) {
        const auto volume =
            std::clamp<std::int64_t>(std::int64_t{by} + room_.snapshot().player.volume, 0, 100);
        room_.set_volume(volume);
        return natural(room_.snapshot().player.volume);
    });

    o.property("State", "s", [](RoomRef r) { return std::string{name_of(r.state)}; });
    o.property("SilenceReason", "s", [](RoomRef r) { return bus_text(silence_reason(r)); });
    o.property("Format", "s", [](RoomRef r) { return r.format; });
    o.property("Output", "s", [](RoomRef r) { return bus_text(r.output.name); });
    o.property("Device", "s", [](RoomRef r) { return bus_text(r.output.device.description); });
    o.property("Card", "s", [](RoomRef r) { return bus_text(r.output.card); });
    o.property("MaxVolume", "u", [](RoomRef r) { return natural(r.max_volume); });
    o.property("Mixer", "s", [](RoomRef r) { return bus_text(r.mixer); });
    o.property("MixerProblem", "s", [](RoomRef r) { return bus_text(r.mixer_problem); });
    o.property("SignalPath", "as", [](RoomRef r) { return bus_texts(r.path.steps); });
    o.property("BitPerfect", "b", [](RoomRef r) { return r.path.bit_perfect(); });
}

void PlayerObject::declare_server() {
    auto& o = object_;
    o.property("ConnectionState", "s",
               [](RoomRef r) { return std::string{name_of(r.connection)}; });
    o.property("SyncQuality", "s", [](RoomRef r) { return sync_state(r); });
    o.property("Port", "u", [](RoomRef r) { return natural(r.port); });
    o.property("ServerName", "s", [](RoomRef r) { return bus_text(r.server.name); });
    o.property("ServerId", "s", [](RoomRef r) { return bus_text(r.server.id); });
    o.property("ServerAddress", "s", [](RoomRef r) { return bus_text(r.server_address); });
    o.property("Encrypted", "b", [](RoomRef r) { return r.encrypted; });
    o.property("Paired", "b", [](RoomRef r) { return r.paired; });

    o.property("GroupId", "s", [](RoomRef r) { return bus_text(r.group.id); });
    o.property("GroupName", "s", [](RoomRef r) { return bus_text(r.group.name); });
    o.property("GroupVolume", "u", [](RoomRef r) { return natural(r.controller.volume); });
    o.property("GroupMuted", "b", [](RoomRef r) { return r.controller.muted; });
    o.property("Repeat", "s", [](RoomRef r) { return r.controller.repeat; });
    o.property("Shuffle", "b", [](RoomRef r) { return r.controller.shuffle; });
    o.property("SupportedCommands", "as",
               [](RoomRef r) { return bus_texts(r.controller.commands); });
    o.property("Track", "a{sv}", track_of, [](RoomRef a, RoomRef b) {
        return a.track != b.track || a.cover_path != b.cover_path;
    });
}

void PlayerObject::declare_commands() {
    auto& o = object_;
    const auto plain = [&](const char* method, const char* command) {
        o.method(method, {}, {}, [this, command] { room_.command({command}); });
    };
    plain("Play", "play");
    plain("Pause", "pause");
    plain("Stop", "stop");
    plain("Next", "next");
    plain("Previous", "previous");
    plain("SwitchGroup", "switch");
    o.method("LeaveGroup", {}, {}, [this] { room_.leave_group(); });
    o.method("Seek", {"x", {"position_ms"}}, {}, [this](std::int64_t to) {
        room_.command({"seek", "position_ms", to});
    });
    o.method("SeekRelative", {"x", {"offset_ms"}}, {}, [this](std::int64_t by) {
        room_.command({"seek_relative", "offset_ms", by});
    });
    o.method("SetGroupVolume", {"u", {"volume"}}, {}, [this](std::uint32_t volume) {
        room_.command({"volume", "volume", volume});
    });
    o.method("SetGroupMuted", {"b", {"muted"}}, {}, [this](bool muted) {
        room_.command({"mute", "mute", muted ? 1 : 0});
    });
    o.method("SetShuffle", {"b", {"shuffle"}}, {},
             [this](bool shuffle) { room_.command({shuffle ? "shuffle" : "unshuffle"}); });
    o.method("SetRepeat", {"s", {"mode"}}, {}, [this](const std::string& mode) {
        if (mode != "off" && mode != "one" && mode != "all") {
            throw BadInput{"the mode {} is not off, one or all", quote(mode)};
        }
        room_.command({"repeat_" + mode});
    });
}

void PlayerObject::declare_queries() {
    object_.method("GetPosition", {}, {"x", {"position_ms"}},
                   [this] { return room_.metadata().position_ms().value_or(-1); });
    object_.method("GetArtwork", {}, {"ay", {"image"}}, [this] {
        const Bytes& cover = room_.artwork().cover();
        if (cover.empty()) throw Refusal{Refusal::Kind::not_found, "there is no cover"};
        return cover;
    });
    object_.method("Diagnose", {}, {"a(ssss)", {"findings"}}, [this] {
        std::vector<sdbus::Struct<std::string, std::string, std::string, std::string>> findings;
        for (const Finding& one : room_.diagnose()) {
            findings.emplace_back(one.check, one.verdict, bus_text(one.detail), one.remedy);
        }
        return findings;
    });
    object_.method("GetStats", {}, {"a{sv}", {"stats"}}, [this] { return stats(); });
    object_.method("WatchStats", {}, {}, [this] {
        stats_watchers_.insert(object_.caller());
        if (!stats_timer_.running()) stats_timer_.start(kStatsInterval);
    });
    object_.signal("Stats", {"a{sv}", {"stats"}});
}

Dictionary PlayerObject::stats() const {
    Dictionary all;
    for (const auto& entry : room_.statistics()) {
        std::visit([&](auto value) { all.emplace(entry.first, value); }, entry.second);
    }
    return all;
}

void PlayerObject::announce_stats() {
    if (stats_watchers_.empty()) return;
    object_.emit(dbus::kPlayerInterface, "Stats", stats());
    stats_timer_.start(kStatsInterval);
}

void PlayerObject::refresh(const RoomSnapshot& before, const RoomSnapshot& now) {
    object_.refresh(before, now);
    const OutputStatus& output = now.output;
    if (output.underruns != before.output.underruns) {
        object_.emit(dbus::kPlayerInterface, "Underrun", output.underruns);
    }
    if (output.device.description != before.output.device.description ||
        output.problem != before.output.problem) {
        const std::string healthy = output.device.description.empty() ? "closed" : "open";
        object_.emit(dbus::kPlayerInterface, "DeviceChanged",
                     output.problem.empty() ? healthy : "failed",
                     bus_text(output.problem.empty() ? output.device.description : output.problem));
    }
    if (const auto position = room_.metadata().position_ms();
        position && now.seeks != before.seeks) {
        object_.emit(dbus::kPlayerInterface, "Seeked", *position);
    }
}

}  // namespace sendspind
