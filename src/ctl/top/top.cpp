#include "ctl/top/top.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text/text.hpp"
#include "ctl/client/server_proxy.hpp"
#include "ctl/failure.hpp"
#include "ctl/interrupts.hpp"
#include "ctl/top/dashboard.hpp"
#include "ctl/top/spectrum_feed.hpp"

namespace sendspind::ctl {
namespace {

/// Enough for a terminal of 1000 columns.
constexpr std::size_t kReadingsKept = 2000;

constexpr Duration kClippingShownFor = 3s;

/// What is kept of a room from one reading to the next.
struct Followed {
    Panel panel;
    std::unique_ptr<SpectrumFeed> feed;
    LocalTime clipped_at;
};

Followed known_so_far(std::vector<Followed>& rooms, const Fields& address) {
    for (Followed& room : rooms) {
        const auto same = [&](const char* key) {
            return room.panel.status.text(key) == address.text(key);
        };
        if (same("instance") && same("bus")) return std::move(room);
    }
    return {};
}

void read_room(const PlayerProxy& room, Followed& followed) {
    Panel& panel = followed.panel;
    const Fields before = std::exchange(panel.stats, {});
    panel.status = room.address();
    panel.problem.clear();
    auto& reading = panel.sync_error_us.emplace_back();
    try {
        panel.stats = room.stats();
        panel.status = room.status();
        // The daemon gives 0 for what it cannot measure, which would look like perfect sync.
        if (const double us = panel.stats.number("sync_error_us"); us != 0) reading = us;
        if (!followed.feed) followed.feed = std::make_unique<SpectrumFeed>(room);
    } catch (const Failure& failure) {
        panel.problem = printable(failure.what());
    }
    if (panel.sync_error_us.size() > kReadingsKept) panel.sync_error_us.pop_front();

    const LocalTime now = LocalClock::now();
    constexpr const char* kClipped = "input_clipped";
    if (before.has(kClipped) && panel.stats.integer(kClipped) > before.integer(kClipped))
        followed.clipped_at = now;
    panel.clipping = now < followed.clipped_at + kClippingShownFor;
}

std::vector<Followed> read_rooms(Finder& finder, std::vector<Followed> before) {
    std::vector<Followed> rooms;
    for (const PlayerProxy& room : finder.all())
        read_room(room, rooms.emplace_back(known_so_far(before, room.address())));
    return rooms;
}

std::vector<Panel> panels_of(std::vector<Followed>& rooms, Interrupts& interrupts) {
    std::vector<Panel> panels;
    for (Followed& room : rooms) {
        if (room.feed) room.panel.spectrum = room.feed->levels(interrupts);
        panels.push_back(room.panel);
    }
    return panels;
}

/// Nothing if no server runs. Its players and its queue share `height` lines.
std::vector<Line> read_server(Finder& finder, int height) {
    const auto client = finder.server();
    if (!client) return {};
    try {
        const ServerProxy server{client};
        const Fields status = server.status();
        const auto max = static_cast<std::uint32_t>(std::max(2, (height - 5) / 2));
        return draw_server(status, server.list("ListPlayers"), server.list("ListGroups"),
                           server.queue_from(status.integer("current"), max), max);
    } catch (const Failure& failure) {
        return {{"[server]", Style::heading}, {printable(failure.what()), Style::warning}};
    }
}

}  // namespace

void run_top(const Request& request) {
    if (request.json) throw BadInput{"it has no JSON form; `stats` and `watch` have"};
    // A room that hangs must not hold up the others for long.
    Finder finder = request.finder(kReadingInterval);
    Interrupts interrupts;
    const Screen screen;
    std::vector<Followed> rooms;
    std::vector<Line> server;
    LocalTime due = LocalClock::now();
    int first = 0;
    while (!interrupts.raised()) {
        if (const LocalTime now = LocalClock::now(); now >= due) {
            due = now + kReadingInterval;
            rooms = read_rooms(finder, std::move(rooms));
            server = read_server(finder, Screen::height() / (rooms.empty() ? 1 : 2));
        }
        for (auto key = Screen::key(); key != Screen::Key::none; key = Screen::key()) {
            if (key == Screen::Key::quit) return;
            if (key == Screen::Key::up) --first;
            if (key == Screen::Key::down) ++first;
        }
        const std::vector<Panel> panels = panels_of(rooms, interrupts);
        const int height = std::max(1, Screen::height() - static_cast<int>(server.size()));
        const int hidden = static_cast<int>(panels.size()) - panels_that_fit(panels, height);
        first = std::clamp(first, 0, std::max(0, hidden));
        const View view{Screen::width(), height, screen.unicode(), first};
        std::vector<Line> lines =
            draw_dashboard(panels, view, server.empty() ? finder.explain_absence() : "");
        lines.insert(lines.begin(), server.begin(), server.end());
        Screen::show(lines);
        const bool moving =
            std::ranges::any_of(panels, [](const Panel& one) { return !one.spectrum.empty(); });
        interrupts.wait(
            {{STDIN_FILENO, POLLIN, 0}},
            moving ? std::min(due, LocalClock::now() + Duration{1s} / kSpectrumRate) : due);
    }
}

}  // namespace sendspind::ctl
