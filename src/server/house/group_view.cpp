#include "server/house/group_view.hpp"

#include "crypto/base64.hpp"
#include "server/clock.hpp"
#include "server/house/controller.hpp"

namespace sendspind {
namespace {

/// The time is when the position was true, so the text changes only when something has happened.
/// An earlier player keeps each field until it is told null, and has repeat and shuffle here.
JsonObject write_metadata(const Group& music, Dialect dialect) {
    constexpr unsigned kLatestYear = 2040;  // that aiosendspin takes
    const PositionMarker& heard = music.transport().heard();
    const bool earlier = dialect != Dialect::current;
    JsonObject json = JsonObject{}.integer("timestamp", heard.moving ? micros_of(heard.time) : 0);
    const auto add = [&](const char* key, bool known, const std::string& value) {
        if (known || earlier) json.raw(key, known ? value : "null");
    };
    const Track track = music.track();
    for (const auto& [key, text] : {std::pair{"title", &track.title},
                                    {"artist", &track.artist},
                                    {"album_artist", &track.album_artist},
                                    {"album", &track.album}})
        add(key, !text->empty(), json_string(*text));
    add("year", track.year >= 1000 && track.year <= kLatestYear, std::to_string(track.year));
    add("track", track.number > 0, std::to_string(track.number));

    const Passage* current =
        music.live().chosen() != nullptr ? nullptr : music.find(heard.place.id);
    const Duration played =
        current != nullptr ? std::max(0ns, heard.place.position - current->timing.begins()) : 0ns;
    add("progress", current != nullptr,
        JsonObject{}
            .integer("track_progress", played / 1ms)
            .integer("track_duration", track.duration_ms)
            .integer("playback_speed", heard.moving ? 1000 : 0)
            .text());
    if (earlier)
        json.string("repeat", kRepeatNames[static_cast<std::size_t>(music.queue().repeat())])
            .boolean("shuffle", music.queue().shuffled());
    return json;
}

}  // namespace

ClientView view_of(const GroupId& group, Dialect dialect, GroupList& groups, ClientList& clients,
                   const Key& server_key) {
    ClientView view;
    if (group.kind != GroupId::Kind::unapproved) {
        Group& music = groups.at(group);
        view = {.allowed = true,
                .playback = music.playing(),
                .timeline = music.timeline(),
                .covers = &music.covers(),
                .controller = write_controller_state(controller_of(music, groups), dialect),
                .metadata = write_metadata(music, dialect)};
    }
    view.group.string("playback_state", view.playback ? "playing" : "stopped")
        .string("group_id", to_base64url(sha256({server_key, as_bytes(group.text())})))
        .string("group_name", clients.group_name(group));
    return view;
}

}  // namespace sendspind
