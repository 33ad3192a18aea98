#include "ctl/format/server_layout.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "base/text/text.hpp"

namespace sendspind::ctl {
namespace {

std::string buffer_text(const Fields& passage) {
    if (!passage.text("failure").empty()) return "skipped: " + passage.text("failure");
    const Fields buffer = passage.fields("buffer");
    const std::string state = buffer.text("state");
    return state == "decoding" ? fmt::format("decoding {}%", buffer.integer("percent")) : state;
}

/// Enough of a player's id to name it in a command.
std::string short_id(const std::string& player_id) {
    return player_id.substr(0, 8);
}

/// The name, followed by the id if others among `names` have it too, in any case.
std::string told_apart(const std::string& name, const std::string& id,
                       const std::vector<std::string>& names) {
    const auto namesakes = std::ranges::count(names, lower_case(name), lower_case);
    return namesakes > 1 ? fmt::format("{} ({})", name, id) : name;
}

}  // namespace

std::string group_label(const std::vector<Fields>& groups, const std::string& id) {
    Fields group = Fields{}.add("name", id);
    std::vector<std::string> names;
    for (const Fields& one : groups) {
        names.push_back(one.text("name"));
        if (one.text("id") == id) group = one;
    }
    // The id of a room's own group is long, and that of a player in it does as well.
    const std::vector<std::string> players = group.texts("player_ids");
    const bool by_player = id.starts_with("room_") && !players.empty();
    return told_apart(group.text("name"), by_player ? short_id(players[0]) : id, names);
}

std::string library_text(const Fields& library) {
    if (library.flag("scanning"))
        return fmt::format("scanning, {} files so far", library.integer("scanned"));
    const std::int64_t left_out = library.integer("left_out");
    return listed({fmt::format("{} tracks", library.integer("tracks")),
                   left_out > 0 ? fmt::format("{} left out", left_out) : ""});
}

std::string server_status_text(const Fields& status) {
    const std::string repeat = status.text("repeat");
    const Fields library = status.fields("library");
    const bool has_music =
        library.flag("scanning") || library.integer("tracks") + library.integer("left_out") > 0;
    Rows rows{
        {"Server", fmt::format("{}, on port {}", status.text("name"), status.integer("port"))},
        {"State", status.text("state")},
        {"Silent", status.text("silence_reason")},
        {"Live", status.text("live_input")},
        {"Compare", status.flag("comparing") ? "two files play in place of the queue" : ""},
        {"Track", status.integer("current") == 0 || !status.text("live_input").empty()
                      ? ""
                      : listed({track_text(status), progress_text(status)})},
        {"Queue", listed({fmt::format("{} long", status.integer("queue_length")),
                          repeat == "off" ? "" : "repeat " + repeat,
                          status.flag("shuffle") ? "shuffled" : "",
                          status.flag("follow") ? "follows new music" : ""})},
        {"Music", has_music ? library_text(library) : ""},
        {"Group", listed({status.text("group"), "volume " + volume_text(status.integer("volume"),
                                                                        status.flag("muted"))})},
    };
    for (const std::string& problem : status.texts("problems"))
        rows.push_back({"Problem", problem});
    std::erase_if(rows, [](const auto& row) { return row[1].empty(); });
    return table(rows);
}

Rows player_rows(const std::vector<Fields>& players, const std::vector<Fields>& groups) {
    Rows rows{{"ID", "NAME", "TRUST", "GROUP", "VOLUME", "STATE"}};
    for (const Fields& one : players) {
        const std::string state = one.text("state");
        const std::string ahead =
            fmt::format("{:.1f} s", static_cast<double>(one.integer("buffered_ms")) / 1000);
        rows.push_back({short_id(one.text("id")), one.text("name"), one.text("trust"),
                        one.text("group").empty() ? "" : group_label(groups, one.text("group_id")),
                        state == "playing" || state == "ready"
                            ? volume_text(one.integer("volume"), one.flag("muted"))
                            : "",
                        listed({state, one.text("format"), state == "playing" ? ahead : "",
                                one.text("problem")})});
    }
    return rows;
}

Rows group_rows(const std::vector<Fields>& groups) {
    Rows rows{{"", "GROUP", "PLAYERS", "VOLUME", "QUEUE", "STATE"}};
    std::vector<std::string> everyone;
    for (const Fields& one : groups)
        std::ranges::copy(one.texts("players"), std::back_inserter(everyone));
    for (const Fields& one : groups) {
        std::vector<std::string> players = one.texts("players");
        const std::vector<std::string> ids = one.texts("player_ids");
        for (std::size_t i = 0; i < std::min(players.size(), ids.size()); ++i)
            players[i] = told_apart(players[i], short_id(ids[i]), everyone);
        rows.push_back({one.flag("target") ? ">" : "", group_label(groups, one.text("id")),
                        listed(players), volume_text(one.integer("volume"), one.flag("muted")),
                        std::to_string(one.integer("queue_length")),
                        listed({one.text("state"), track_text(one)})});
    }
    return rows;
}

Rows live_input_rows(const std::vector<Fields>& inputs, const std::vector<Fields>& groups) {
    Rows rows{{"NAME", "FROM", "GROUPS", "STATE"}};
    for (const Fields& one : inputs) {
        std::vector<std::string> routes;
        for (const std::string& id : one.texts("group_ids")) {
            const bool takes_over = std::ranges::count(one.texts("takes_over_ids"), id) > 0;
            routes.push_back(group_label(groups, id) + (takes_over ? " (takes over)" : ""));
        }
        const std::int64_t latency = one.integer("latency_ms");
        rows.push_back(
            {one.text("name"), one.text("path").empty() ? "line-in" : one.text("path"),
             listed(routes),
             listed({one.text("state"), latency > 0 ? fmt::format("{} ms late", latency) : "",
                     one.text("problem")})});
    }
    return rows;
}

Rows queue_rows(const std::vector<Fields>& passages, std::int64_t current, bool brief) {
    Rows rows{{"", "PLACE", "ID", "FILE", "BUFFER"}};
    for (const Fields& one : passages) {
        const std::string path = one.text("path");
        rows.push_back(
            {one.integer("id") == current ? ">" : "", std::to_string(one.integer("place")),
             std::to_string(one.integer("id")),
             listed({brief ? path.substr(path.rfind('/') + 1) : path, one.text("title")}),
             buffer_text(one)});
    }
    return rows;
}

}  // namespace sendspind::ctl
