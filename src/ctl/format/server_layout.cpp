#include "ctl/format/server_layout.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace sendspind::ctl {
namespace {

std::string buffer_text(const Fields& passage) {
    if (!passage.text("failure").empty()) return "skipped: " + passage.text("failure");
    const Fields buffer = passage.fields("buffer");
    const std::string state = buffer.text("state");
    return state == "decoding" ? fmt::format("decoding {}%", buffer.integer("percent")) : state;
}

}  // namespace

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
        {"Track", status.integer("current") == 0 || !status.text("live_input").empty()
                      ? ""
                      : listed({track_text(status), progress_text(status)})},
        {"Queue", listed({fmt::format("{} long", status.integer("queue_length")),
                          repeat == "off" ? "" : "repeat " + repeat,
                          status.flag("shuffle") ? "shuffled" : ""})},
        {"Music", has_music ? library_text(library) : ""},
        {"Group", listed({status.text("group"), "volume " + volume_text(status.integer("volume"),
                                                                        status.flag("muted"))})},
    };
    std::erase_if(rows, [](const auto& row) { return row[1].empty(); });
    return table(rows);
}

Rows player_rows(const std::vector<Fields>& players) {
    Rows rows{{"ID", "NAME", "TRUST", "GROUP", "VOLUME", "STATE"}};
    for (const Fields& one : players) {
        const std::string state = one.text("state");
        const std::string ahead =
            fmt::format("{:.1f} s", static_cast<double>(one.integer("buffered_ms")) / 1000);
        rows.push_back({one.text("id").substr(0, 8), one.text("name"), one.text("trust"),
                        one.text("group"),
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
    for (const Fields& one : groups) {
        rows.push_back({one.flag("target") ? ">" : "", one.text("name"),
                        listed(one.texts("players")),
                        volume_text(one.integer("volume"), one.flag("muted")),
                        std::to_string(one.integer("queue_length")),
                        listed({one.text("state"), track_text(one)})});
    }
    return rows;
}

Rows live_input_rows(const std::vector<Fields>& inputs) {
    Rows rows{{"NAME", "FROM", "GROUPS", "STATE"}};
    for (const Fields& one : inputs) {
        std::vector<std::string> groups = one.texts("groups");
        for (std::string& group : groups) {
            if (std::ranges::count(one.texts("takes_over"), group) > 0) group += " (takes over)";
        }
        const std::int64_t latency = one.integer("latency_ms");
        rows.push_back(
            {one.text("name"), one.text("path").empty() ? "line-in" : one.text("path"),
             listed(groups),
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
