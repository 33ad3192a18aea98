#include "ctl/format/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "base/text/text.hpp"

namespace sendspind::ctl {
namespace {

/// fmt knows which characters are wide, whatever the locale, but tells only by how it pads.
std::size_t columns_of(const std::string& text) {
    const std::size_t padding = fmt::formatted_size("{:{}}", text, text.size() + 1) - text.size();
    return text.size() + 1 - padding;
}

std::string server_text(const Fields& status) {
    const std::string state = status.text("connection_state");
    if (state == "listening") {
        return fmt::format("none, listening on port {}", status.integer("port"));
    }
    const std::string server = listed({status.text("server_name"), status.text("server_address")});
    if (state != "ready" && state != "connected") return listed({state, server});
    return listed({server, status.flag("encrypted") ? "encrypted" : "not encrypted",
                   status.flag("paired") ? "paired" : "not paired",
                   state == "ready" ? "" : "not activated"});
}

std::string mixer_text(const Fields& status) {
    const std::string mixer = status.text("mixer");
    const std::string problem = status.text("mixer_problem");
    const std::int64_t max = status.has("max_volume") ? status.integer("max_volume") : 100;
    return listed({mixer == "software" ? "" : mixer,
                   max < 100 ? fmt::format("at most {}", max) : "",
                   problem.empty() ? "" : "not working, so software stands in: " + problem});
}

std::string group_text(const Fields& status) {
    if (status.text("group_id").empty()) return "";
    const std::string repeat = status.text("repeat");
    return listed(
        {status.text("group_name"),
         "volume " + volume_text(status.integer("group_volume"), status.flag("group_muted")),
         repeat.empty() || repeat == "off" ? "" : "repeat " + repeat,
         status.flag("shuffle") ? "shuffled" : ""});
}

}  // namespace

std::string table(const Rows& rows) {
    std::vector<std::size_t> widths;
    for (const auto& row : rows) {
        widths.resize(std::max(widths.size(), row.size()));
        for (std::size_t i = 0; i < row.size(); ++i) {
            widths[i] = std::max(widths[i], columns_of(row[i]));
        }
    }
    std::string out;
    for (const auto& row : rows) {
        std::string line;
        for (std::size_t i = 0; i < row.size(); ++i) {
            line += fmt::format("{:{}}", row[i], widths[i] + 2);
        }
        line.erase(line.find_last_not_of(' ') + 1);
        out += line + '\n';
    }
    return out;
}

std::string setting_text(const Value& value) {
    if (const bool* on = std::get_if<bool>(&value)) return *on ? "on" : "off";
    return describe(value);
}

std::string listed(const std::vector<std::string>& parts) {
    std::string out;
    for (const std::string& part : parts) {
        if (!out.empty() && !part.empty()) out += ", ";
        out += part;
    }
    return out;
}

std::string clock_text(std::int64_t ms) {
    const std::int64_t s = ms / 1000;
    if (s < 3600) return fmt::format("{}:{:02}", s / 60, s % 60);
    return fmt::format("{}:{:02}:{:02}", s / 3600, s / 60 % 60, s % 60);
}

std::string volume_text(std::int64_t volume, bool muted) {
    return fmt::format("{}{}", volume, muted ? " (muted)" : "");
}

std::string instance_text(const Fields& status) {
    const std::string instance = status.text("instance");
    return instance.empty() ? "(default)" : instance;
}

std::string track_text(const Fields& status) {
    const Fields track = status.fields("track");
    const std::string title = track.text("title");
    const std::string artist = track.text("artist");
    return fmt::format("{}{}{}", title, title.empty() || artist.empty() ? "" : " - ", artist);
}

std::string progress_text(const Fields& status) {
    if (!status.has("position_ms")) return "";
    const std::int64_t duration = status.fields("track").integer("duration_ms");
    return clock_text(status.integer("position_ms")) +
           (duration > 0 ? " of " + clock_text(duration) : "");
}

std::string capture_text(const Fields& status) {
    if (status.flag("calibrating")) return "capturing, to calibrate";
    if (const std::string problem = status.text("input_problem"); !problem.empty())
        return "not working: " + problem;
    if (!status.flag("capturing")) return "";
    const std::string format = status.text("input_format");
    return listed({"capturing", status.flag("input_signal") ? "signal present" : "no signal",
                   format.empty() ? "not being sent" : "being sent as " + format});
}

std::string status_text(const Fields& status) {
    const std::int64_t delay = status.integer("output_delay_ms");
    Rows rows{
        {"Room", status.text("name")},
        {"Instance", fmt::format("{}, on the {} bus", instance_text(status), status.text("bus"))},
        {"State", status.text("state")},
        {"Silent", status.text("silence_reason")},
        {"Track", track_text(status)},
        {"Album", status.fields("track").text("album")},
        {"Position", progress_text(status)},
        {"Volume", volume_text(status.integer("volume"), status.flag("muted"))},
        {"Mixer", mixer_text(status)},
        {"Delay", delay > 0 ? fmt::format("{} ms", delay) : ""},
        {"EQ", status.texts("eq_profiles").empty() ? "" : status.text("eq_profile")},
        {"Server", server_text(status)},
        {"Group", group_text(status)},
        {"Sync", status.text("sync_quality")},
        {"Format", status.text("format")},
        {"Output", status.text("output")},
        {"Card", status.text("card")},
        {"Device", status.text("device")},
    };
    const char* heading = "Path";
    for (const std::string& step : status.texts("signal_path"))
        rows.push_back({std::exchange(heading, ""), step});
    if (status.flag("bit_perfect")) rows.push_back({"", "bit-perfect"});
    rows.push_back({"Input", listed({status.text("input"), status.text("input_device")})});
    rows.push_back({"Capture", capture_text(status)});
    std::erase_if(rows, [](const auto& row) { return row[1].empty(); });
    return table(rows);
}

std::string fields_text(const Fields& fields) {
    Rows rows;
    for (const Field& field : fields.all()) {
        rows.push_back({printable(field.key), describe(field.value)});
    }
    return table(rows);
}

}  // namespace sendspind::ctl
