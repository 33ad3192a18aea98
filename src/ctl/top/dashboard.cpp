#include "ctl/top/dashboard.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text/text.hpp"
#include "ctl/format/bars.hpp"
#include "ctl/format/server_layout.hpp"

namespace sendspind::ctl {
namespace {

constexpr int kSpectrumLines = 3;
constexpr int kMinPlotLines = 3;
constexpr int kMaxPlotLines = 15;
constexpr int kAxisColumns = 10;

std::string axis_label(double us) {
    if (std::abs(us) >= 1e6) return fmt::format("{:+.0f} s", us / 1e6);
    if (std::abs(us) >= 1e3) return fmt::format("{:+.0f} ms", us / 1e3);
    return fmt::format("{:+.0f} us", us);
}

void add_plot(std::vector<Line>& lines, const Panel& panel, const View& view, int height) {
    const Plot plot =
        draw_plot(panel.sync_error_us, view.width - kAxisColumns, height, view.unicode);
    for (int row = 0; row < std::ssize(plot.rows); ++row) {
        std::string label;
        if (row == 0) label = axis_label(plot.limit);
        if (row == height / 2) label = "0";
        if (row == height - 1) label = axis_label(-plot.limit);
        lines.push_back({fmt::format("{:>{}} {}{}", label, kAxisColumns - 2,
                                     view.unicode ? "│" : "|", plot.rows[row]),
                         Style::graph});
    }
}

std::vector<Line> figure_lines(const Panel& panel) {
    const Fields& status = panel.status;
    const Fields& stats = panel.stats;
    const std::string place = fmt::format("[{}, {}]", instance_text(status), status.text("bus"));
    if (!panel.problem.empty()) {
        return {{place, Style::heading}, {panel.problem, Style::warning}, {}, {}};
    }
    const std::string silence = status.text("silence_reason");
    const std::string summary =
        listed({status.text("state"),
                "volume " + volume_text(status.integer("volume"), status.flag("muted")),
                status.text("server_name"), status.text("format")});
    const bool measured = !panel.sync_error_us.empty() && panel.sync_error_us.back();
    const std::string sync =
        listed({status.text("sync_quality"),
                measured ? fmt::format("error {:+.1f} us", stats.number("sync_error_us")) : ""});
    return {
        {fmt::format("{} {}  {}", status.text("name"), place, summary), Style::heading},
        silence.empty() ? Line{listed({track_text(status), progress_text(status)})}
                        : Line{silence, Style::warning},
        {fmt::format("sync {}  trip {:.2f} ms  ppm: server {:+.1f}, card {:+.1f}",
                     sync.empty() ? "none" : sync, stats.number("round_trip_us") / 1000,
                     stats.number("server_ppm"), stats.number("card_ppm"))},
        {fmt::format("buffer {:.1f} s  jitter {:.0f} us  underruns {}  dropped {}  resyncs {}",
                     stats.number("buffered_ms") / 1000, stats.number("wakeup_jitter_us"),
                     stats.integer("underruns"), stats.integer("chunks_dropped"),
                     stats.integer("resyncs"))},
    };
}

Line input_meter(const Panel& panel) {
    constexpr int kColumns = 20;
    constexpr double kRangeDb = 60;
    const double peak = panel.stats.number("input_peak_db");
    const auto filled =
        std::clamp<long>(std::lround(kColumns * (1 + peak / kRangeDb)), 0, kColumns);
    return {
        fmt::format("input [{:<{}}] peak {:.0f} dB  level {:.0f} dB  clipped {}{}",
                    std::string(filled, '#'), kColumns, peak, panel.stats.number("input_level_db"),
                    panel.stats.integer("input_clipped"), panel.clipping ? "  CLIPPING" : ""),
        panel.clipping ? Style::warning : Style::plain};
}

/// All that stands above the plot.
std::vector<Line> head_lines(const Panel& panel, bool unicode) {
    std::vector<Line> lines = figure_lines(panel);
    if (!panel.status.text("input_device").empty()) lines.push_back(input_meter(panel));
    if (const std::string capture = capture_text(panel.status); !capture.empty())
        lines.push_back({"input " + capture});
    if (panel.spectrum.empty()) return lines;
    constexpr std::array<const char*, kSpectrumLines> kLabels{"spectrum", "40 Hz to", "16 kHz"};
    const auto bars = draw_bars(panel.spectrum, kSpectrumLines, unicode);
    for (std::size_t row = 0; row < bars.size(); ++row)
        lines.push_back(
            {fmt::format("{:>{}}  {}", kLabels[row], kAxisColumns - 2, bars[row]), Style::graph});
    return lines;
}

/// Breaks ASCII text at spaces.
void add_wrapped(std::vector<Line>& lines, std::string_view text, std::size_t width) {
    while (!text.empty()) {
        const auto end = text.size() <= width ? text.size() : text.rfind(' ', width);
        lines.push_back({std::string{text.substr(0, end)}, Style::warning});
        text = end < text.size() ? text.substr(end + 1) : "";
    }
}

}  // namespace

int panels_that_fit(const std::vector<Panel>& panels, int height) {
    int tallest = 0;
    for (const Panel& panel : panels)
        tallest = std::max(tallest, static_cast<int>(head_lines(panel, false).size()));
    return std::max(1, (height - 1) / (tallest + kMinPlotLines));
}

std::vector<Line> draw_dashboard(const std::vector<Panel>& panels, const View& view,
                                 const std::string& absence) {
    const int total = static_cast<int>(panels.size());
    const int shown = std::min(total - view.first, panels_that_fit(panels, view.height));
    std::vector<Line> lines;
    if (panels.empty()) add_wrapped(lines, absence, view.width);
    for (int i = 0; i < shown; ++i) {
        const Panel& panel = panels[view.first + i];
        const int share = (view.height - 1) / shown;
        std::vector<Line> head = head_lines(panel, view.unicode);
        const int left = share - static_cast<int>(head.size());
        const int spare = std::clamp(left, kMinPlotLines, kMaxPlotLines);
        std::ranges::move(head, std::back_inserter(lines));
        // An odd height gives zero a line of its own.
        add_plot(lines, panel, view, spare - (spare + 1) % 2);
        if (spare % 2 == 0 || left > spare) lines.emplace_back();
    }
    lines.resize(std::max(0, view.height - 1));
    const int readings = std::max(0, view.width - kAxisColumns) * (view.unicode ? 2 : 1);
    std::string bar = "q quits";
    if (shown < total) {
        bar +=
            fmt::format("  arrows scroll ({}-{} of {})", view.first + 1, view.first + shown, total);
    }
    bar += fmt::format("  plot: sync error over {:.0f} s, early is up",
                       to_seconds(readings * kReadingInterval));
    lines.push_back({bar, Style::bar});
    return lines;
}

std::vector<Line> draw_server(const Fields& status, std::vector<Fields> players,
                              const std::vector<Fields>& groups, const std::vector<Fields>& queue,
                              std::size_t max) {
    const std::string silence = status.text("silence_reason");
    std::vector<Line> lines{
        {fmt::format("{} [server]  {}, players {}, passages {}", status.text("name"),
                     status.text("state"), players.size(), status.integer("queue_length")),
         Style::heading},
        silence.empty() ? Line{listed({track_text(status), progress_text(status)})}
                        : Line{silence, Style::warning}};
    for (const std::string& problem : status.texts("problems"))
        lines.push_back({problem, Style::warning});
    players.resize(std::min(players.size(), max));
    const std::string tables = table(player_rows(players, groups)) +
                               table(queue_rows(queue, status.integer("current"), true));
    for (const std::string_view line : split(tables, '\n')) lines.push_back({std::string{line}});
    return lines;
}

}  // namespace sendspind::ctl
