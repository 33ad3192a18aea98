#include "config/live_options.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "base/system/environment.hpp"
#include "base/text/text.hpp"
#include "config/common_options.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMaxFifos = 32;

std::filesystem::path fifo_folder() {
    if (auto given = unit_folder("RUNTIME_DIRECTORY"); !given.empty()) return given;
    const std::string xdg = environment("XDG_RUNTIME_DIR");
    return (xdg.starts_with('/') ? xdg : "/run") + "/sendspind-server";
}

LiveSettings::Fifo parse_fifo(std::string_view value) {
    LiveSettings::Fifo fifo;
    const auto comma = value.rfind(',');
    if (comma != std::string_view::npos &&
        value.find_first_not_of("0123456789: ", comma + 1) == std::string_view::npos) {
        fifo.format = parse_format(fmt::format("pcm:{}", trimmed(value.substr(comma + 1))));
        value = value.substr(0, comma);
    }
    const auto equals = value.find('=');
    fifo.name = trimmed(value.substr(0, equals));
    if (!is_name(fifo.name) || fifo.name.find('/') != std::string::npos ||
        fifo.name.starts_with('.'))
        throw BadInput{""};
    if (equals == std::string_view::npos) {
        fifo.path = fifo_folder() / fifo.name;
    } else if (const std::string_view path = trimmed(value.substr(equals + 1)); !path.empty()) {
        fifo.path = std::filesystem::absolute(path).lexically_normal();
    } else {
        throw BadInput{""};
    }
    return fifo;
}

}  // namespace

void add_live_settings(SettingTable& settings, LiveSettings& live) {
    settings.begin_section("Live inputs");
    settings
        .add({.key = "live",
              .value_name = "NAME=PATH",
              .purpose = "Play what a program writes to this FIFO; repeatable",
              .accepts = "NAME or NAME=PATH, perhaps followed by a format such as ,44100:16:2",
              .apply =
                  [&](const std::string& value) {
                      LiveSettings::Fifo fifo = parse_fifo(value);
                      const auto clashes = [&](const auto& other) {
                          return lower_case(other.name) == lower_case(fifo.name) ||
                                 other.path == fifo.path;
                      };
                      if (std::ranges::any_of(live.fifos, clashes))
                          throw BadInput{"another live input has that name or that path"};
                      if (live.fifos.size() == kMaxFifos)
                          throw BadInput{"there are over {} live inputs", kMaxFifos};
                      live.fifos.push_back(std::move(fifo));
                  },
              .clear = [&] { live.fifos.clear(); }})
        .live()
        .example("Spotify=/run/sendspind-server/spotify,44100:16:2")
        .explain(
            "The server makes the FIFO. Without a path it is /run/sendspind-server/NAME, and "
            "without a format that of pipe-format.");
    settings
        .add({.key = "live-takeover",
              .value_name = "NAME",
              .purpose = "Let that input interrupt the queue, which goes on afterwards; repeatable",
              .accepts = "the name of a live input",
              .apply = [&](const std::string& value) { live.takeovers.push_back(value); },
              .clear = [&] { live.takeovers.clear(); }})
        .live()
        .example("Spotify");
    settings.add_duration("live-buffer", "How late a live input's audio may come without a gap",
                          {5, 1000, "ms"}, live.timing.reserve);
    settings.add_duration("live-idle", "After how much silence a live input is idle",
                          {1, 3600, "s"}, live.timing.idle_after);
}

void settle_live_settings(const LiveSettings& live) {
    for (const std::string& name : live.takeovers) {
        if (std::ranges::count(live.fifos, name, &LiveSettings::Fifo::name) == 0)
            throw BadInput{"live-takeover {}: no setting live has that name", quote(name)};
    }
    if (unit_folder("RUNTIME_DIRECTORY").empty()) return;
    for (const LiveSettings::Fifo& fifo : live.fifos) {
        const std::string& path = fifo.path.native();
        if (path.starts_with("/tmp/") || path.starts_with("/var/tmp/"))
            log::warning(
                "no other program can reach {}, because the service has a /tmp of its own: use {}",
                path, (fifo_folder() / fifo.path.filename()).string());
    }
}

}  // namespace sendspind
