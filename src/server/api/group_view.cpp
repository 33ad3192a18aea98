#include "server/api/group_view.hpp"

#include "crypto/base64.hpp"
#include "server/api/controller.hpp"
#include "server/clock.hpp"

namespace sendspind {
namespace {

/// The time is when the position was true, so the text changes only when something has happened.
/// An earlier player keeps each field until it is told null, and has repeat and shuffle here.
JsonObject write_metadata(Group& group, Dialect dialect) {
    constexpr unsigned kLatestYear = 2040;  // that aiosendspin takes
    const auto progress = group.programme().progress();
    const bool moving = progress && progress->moving_since;
    const bool earlier = dialect != Dialect::current;
    JsonObject json =
        JsonObject{}.integer("timestamp", moving ? micros_of(*progress->moving_since) : 0);
    const auto add = [&](const char* key, bool known, const std::string& value) {
        if (known || earlier) json.raw(key, known ? value : "null");
    };
    const Track track = group.programme().track();
    for (const auto& [key, text] : {std::pair{"title", &track.title},
                                    {"artist", &track.artist},
                                    {"album_artist", &track.album_artist},
                                    {"album", &track.album}})
        add(key, !text->empty(), json_string(*text));
    add("year", track.year >= 1000 && track.year <= kLatestYear, std::to_string(track.year));
    add("track", track.number > 0, std::to_string(track.number));

    add("progress", progress.has_value(),
        JsonObject{}
            .integer("track_progress", progress ? progress->played / 1ms : 0)
            .integer("track_duration", track.duration_ms)
            .integer("playback_speed", moving ? 1000 : 0)
            .text());
    if (earlier)
        json.string("repeat", kRepeatNames[static_cast<std::size_t>(group.queue().repeat())])
            .boolean("shuffle", group.queue().shuffled());
    return json;
}

}  // namespace

ClientView view_of(Server& server, const Client& client) {
    const Dialect dialect = client.profile().dialect;
    const KnownPlayer* known = server.clients().record_of(client);
    ClientView view;
    if (known != nullptr) {
        Group& group = *server.house().find(known->group);
        view = {.allowed = true,
                .playback = group.programme().playing(),
                .timeline = group.programme().timeline(),
                .covers = &group.covers(),
                .controller = write_controller_state(controller_of(group), dialect),
                .metadata = write_metadata(group, dialect)};
    }
    // One that may not play is alone, in a group with no name. Our key makes the id unique.
    const std::string id = known != nullptr ? known->group.text() : client.id();
    const Key& key = server.store().identity().public_key;
    view.group.string("playback_state", view.playback ? "playing" : "stopped")
        .string("group_id", to_base64url(sha256({key, as_bytes(id)})))
        .string("group_name", known != nullptr ? server.house().name_of(known->group) : "");
    return view;
}

}  // namespace sendspind
