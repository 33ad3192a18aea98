#include "bus/mpris_object.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "base/error.hpp"
#include "base/refusal.hpp"

namespace sendspind {
namespace {

constexpr const char* kMprisPlayer = "org.mpris.MediaPlayer2.Player";
constexpr std::int64_t kMicrosPerMilli = 1000;

using Shown = const MprisState&;
using Strings = std::vector<std::string>;

/// The protocol gives tracks no id, so one is made from what describes the track.
sdbus::ObjectPath track_id(const Track& track) {
    if (track == Track{}) return sdbus::ObjectPath{"/org/mpris/MediaPlayer2/TrackList/NoTrack"};
    const auto hash = std::hash<std::string>{}(
        fmt::format("{}\n{}\n{}\n{}", track.title, track.artist, track.album, track.number));
    return sdbus::ObjectPath{fmt::format("/org/sendspind/Track/t{:x}", hash)};
}

std::string file_url(const std::string& path) {
    std::string url = "file://";
    for (const unsigned char c : path) {
        const bool plain = std::isalnum(c) != 0 || c == '/' || c == '-' || c == '_' || c == '.';
        url += plain ? std::string(1, static_cast<char>(c)) : fmt::format("%{:02X}", c);
    }
    return url;
}

Dictionary mpris_metadata(Shown shown) {
    const Track& track = shown.track;
    Dictionary entries;
    entries.emplace("mpris:trackid", track_id(track));
    if (!track.title.empty()) entries.emplace("xesam:title", bus_text(track.title));
    if (!track.album.empty()) entries.emplace("xesam:album", bus_text(track.album));
    if (!track.artist.empty()) entries.emplace("xesam:artist", Strings{bus_text(track.artist)});
    if (!track.album_artist.empty()) {
        entries.emplace("xesam:albumArtist", Strings{bus_text(track.album_artist)});
    }
    if (track.number > 0)
        entries.emplace("xesam:trackNumber", static_cast<std::int32_t>(track.number));
    if (track.year > 0) entries.emplace("xesam:contentCreated", fmt::format("{:04}", track.year));
    if (track.duration_ms > 0) entries.emplace("mpris:length", track.duration_ms * kMicrosPerMilli);
    // A desktop opens this, so a server may name a web address but never a local file.
    const std::string& remote = track.artwork_url;
    if (!shown.cover_path.empty()) {
        entries.emplace("mpris:artUrl", file_url(shown.cover_path));
    } else if (remote.starts_with("http://") || remote.starts_with("https://")) {
        entries.emplace("mpris:artUrl", bus_text(remote));
    }
    return entries;
}

/// The protocol's repeat modes, and MPRIS's names for them.
constexpr std::array<std::pair<std::string_view, std::string_view>, 3> kLoops{
    {{"off", "None"}, {"one", "Track"}, {"all", "Playlist"}}};

}  // namespace

MprisObject::MprisObject(sdbus::IConnection& connection, MprisSubject subject)
    : subject_{std::move(subject)},
      announced_{subject_.state()},
      object_{connection, "/org/mpris/MediaPlayer2", subject_.state} {
    object_.interface("org.mpris.MediaPlayer2");
    declare_application();
    object_.interface(kMprisPlayer);
    declare_transport();
    declare_state();
    object_.publish();
}

void MprisObject::declare_application() {
    auto& o = object_;
    o.method("Raise", {}, {}, [] {});
    o.method("Quit", {}, {}, [] {});
    for (const char* name : {"CanQuit", "CanRaise", "HasTrackList"}) {
        o.property(name, "b", [](Shown) { return false; });
    }
    o.property("Identity", "s", [](Shown r) { return bus_text(r.name); });
    for (const char* name : {"SupportedUriSchemes", "SupportedMimeTypes"}) {
        o.property(name, "as", [](Shown) { return Strings{}; });
    }
}

void MprisObject::declare_transport() {
    auto& o = object_;
    const auto command = [&](const char* method, const char* ability, const char* name) {
        o.method(method, {}, {}, [this, name] { try_command({name}); });
        o.property(ability, "b", [name](Shown r) { return r.controller.offers(name); });
    };
    command("Next", "CanGoNext", "next");
    command("Previous", "CanGoPrevious", "previous");
    command("Play", "CanPlay", "play");
    command("Pause", "CanPause", "pause");
    o.method("Stop", {}, {}, [this] { subject_.command({"stop"}); });
    o.method("PlayPause", {}, {}, [this] {
        subject_.command({subject_.state().status == "playing" ? "pause" : "play"});
    });
    o.method("OpenUri", {"s", {"Uri"}}, {}, [](const std::string&) {
        throw Refusal{Refusal::Kind::not_supported, "the server chooses what plays"};
    });
    o.property(
        "CanControl", "b", [](Shown) { return true; }, nullptr);

    o.property("CanSeek", "b", [](Shown r) {
        return r.controller.offers("seek") || r.controller.offers("seek_relative");
    });
    o.method("Seek", {"x", {"Offset"}}, {},
             [this](std::int64_t by) { seek_by(by / kMicrosPerMilli); });
    o.method("SetPosition", {"ox", {"TrackId", "Position"}}, {},
             [this](const sdbus::ObjectPath& id, std::int64_t position) {
                 const Track track = subject_.state().track;
                 const std::int64_t to = position / kMicrosPerMilli;
                 const bool beyond = track.duration_ms > 0 && to > track.duration_ms;
                 if (id != track_id(track) || position < 0 || beyond) return;
                 if (!subject_.state().controller.offers("seek")) {
                     return seek_by(to - position_us() / kMicrosPerMilli);
                 }
                 try_command({"seek", "position_ms", to});
             });
    o.signal("Seeked", {"x", {"Position"}});
}

void MprisObject::declare_state() {
    auto& o = object_;
    o.property("PlaybackStatus", "s", [](Shown r) {
        std::string status = r.status;
        status[0] = static_cast<char>(std::toupper(status[0]));
        return status;
    });
    o.property("Metadata", "a{sv}", mpris_metadata,
               [](Shown a, Shown b) { return a.track != b.track || a.cover_path != b.cover_path; });
    o.property(
        "Position", "x", [this](Shown) { return position_us(); }, nullptr);

    o.property("Volume", "d", [](Shown r) { return r.volume / 100.0; });
    o.settable<double>([this](double volume) {
        if (!std::isfinite(volume)) throw BadInput{"the volume is not a number"};
        subject_.set_volume(std::llround(std::clamp(volume, 0.0, 1.0) * 100));
    });
    o.property("Shuffle", "b", [](Shown r) { return r.controller.shuffle; });
    o.settable<bool>(
        [this](bool shuffle) { subject_.command({shuffle ? "shuffle" : "unshuffle"}); });
    o.property("LoopStatus", "s", [](Shown r) {
        const auto* loop =
            std::ranges::find(kLoops, r.controller.repeat, &decltype(kLoops)::value_type::first);
        return std::string{loop->second};
    });
    o.settable<std::string>([this](const std::string& status) {
        const auto* loop = std::ranges::find(kLoops, status, &decltype(kLoops)::value_type::second);
        if (loop == kLoops.end())
            throw BadInput{"{} is not None, Track or Playlist", quote(status)};
        subject_.command({fmt::format("repeat_{}", loop->first)});
    });
    for (const char* name : {"MinimumRate", "MaximumRate", "Rate"}) {
        o.property(name, "d", [](Shown) { return 1.0; });
    }
    o.settable<double>([this](double rate) {
        if (rate == 0) try_command({"pause"});
    });
}

void MprisObject::try_command(const GroupCommand& command) const {
    if (subject_.state().controller.offers(command.name)) subject_.command(command);
}

void MprisObject::seek_by(std::int64_t offset_ms) {
    const Controller controller = subject_.state().controller;
    if (controller.offers("seek_relative"))
        return try_command({"seek_relative", "offset_ms", offset_ms});
    const std::int64_t to = std::max<std::int64_t>(0, position_us() / kMicrosPerMilli + offset_ms);
    if (to > controller.seek_max_ms.value_or(INT64_MAX)) return try_command({"next"});
    try_command({"seek", "position_ms", to});
}

std::int64_t MprisObject::position_us() const {
    return subject_.position_ms() * kMicrosPerMilli;
}

void MprisObject::refresh() {
    const MprisState before = std::exchange(announced_, subject_.state());
    object_.refresh(before, announced_);
    if (announced_.seeks != before.seeks) object_.emit(kMprisPlayer, "Seeked", position_us());
}

}  // namespace sendspind
