#include "config/server_options.hpp"

#include "config/live_options.hpp"

#include <algorithm>
#include <charconv>

namespace sendspind {
namespace {

Duration parse_span(const std::string& text, Duration min, Duration max) {
    return from_seconds(
        parse_decimal(text, to_seconds(min), to_seconds(max), {"s", "sec", "seconds"}));
}

/// A bare host name cannot be told from a player's name, so it is taken for one.
bool is_address(const std::string& value) {
    const auto colon = value.rfind(':');
    const bool has_port = colon != std::string::npos && parse_integer(value.substr(colon + 1)) &&
                          value.find(' ') == std::string::npos;
    return has_port || value.find("://") != std::string::npos || value.ends_with(".local") ||
           (Address::parse(value, 0) &&
            (colon != std::string::npos || std::ranges::count(value, '.') == 3));
}

void add_serving_settings(SettingTable& settings, ClientList::Settings& clients) {
    settings.begin_section("Players");
    add_name_setting(settings, "The name of the server, and of its main group", clients.server_name)
        .otherwise("the host's name")
        .example("House");
    settings
        .add({.key = "player",
              .value_name = "PLAYER",
              .purpose = "Approve this player, and connect to it if this is an address; repeatable",
              .accepts = "a name, an id, an IP address, HOST:PORT or ws://HOST:PORT/PATH",
              .apply =
                  [&](const std::string& value) {
                      if (is_address(value))
                          return clients.network.players.push_back(Url::parse(value, kPlayerPort));
                      if (!is_name(value)) throw BadInput{""};
                      clients.approved_names.push_back(value);
                  },
              .clear =
                  [&] {
                      clients.network.players.clear();
                      clients.approved_names.clear();
                  }})
        .example("Kitchen")
        .explain(
            "An approved player may play without pairing. A name approves only the first player "
            "that has it. NAME.local counts as an address.");
    settings
        .add_on_switch("allow-plaintext", "Also take players that are too old for encryption",
                       clients.allow_plaintext)
        .explain(
            "Each still has to be approved. Anyone on the network can pose as such a player, or "
            "listen in on it.");
    settings.add_number("port", "N", "The port to listen on, or 0 for any that is free", {0, 65535},
                        clients.network.port);
    add_bind_setting(settings, clients.network.bind);
    settings.add_off_switch("mdns", "Neither advertise nor look for players", clients.network.mdns);
}

std::string absolute_unless_url(const std::string& path) {
    return is_url(path) ? path : std::filesystem::absolute(path).string();
}

void add_queue_settings(SettingTable& settings, ServerConfig& config) {
    TransportSettings& transport = config.transport;
    settings.begin_section("Music");
    settings
        .add({.key = "music",
              .value_name = "PATH",
              .purpose = "A folder of the library, to browse and search; repeatable",
              .accepts = "a folder",
              .apply =
                  [&](const std::string& value) {
                      if (value.empty()) throw BadInput{""};
                      config.music.push_back(absolute_unless_url(value));
                  },
              .kind = Setting::Kind::path,
              .clear = [&] { config.music.clear(); }})
        .live()
        .example("/srv/music")
        .explain(
            "It is indexed and watched, and plays only when it is chosen. Under the systemd unit, "
            "the user "
            "sendspind-server must be able to read it.");
    const auto as_seconds = [](Duration time) { return fmt::format("{:g}", to_seconds(time)); };
    settings
        .add({"crossfade", "SECONDS", "How long passages overlap, or 0 for gapless",
              "seconds, from 0 to 60",
              [&](const std::string& value) {
                  transport.fades.overlap = parse_span(value, 0s, kLongestTail);
              }})
        .defaults_to(as_seconds(transport.fades.overlap));
    settings.add_enum("curve", "CURVE", "The shape of fades", kCurveNames, transport.fades.curve);
    settings
        .add_enum("replaygain", "MODE", "Which gain tags set the level", kReplayGainNames,
                  transport.replay_gain)
        .explain(
            "With auto, that is the track's while the queue is shuffled, and else the album's.");
    settings
        .add({"prefetch", "SECONDS", "How much of each coming passage is decoded ahead",
              "seconds, from 2 to 120",
              [&](const std::string& value) { transport.prefetch = parse_span(value, 2s, 120s); }})
        .defaults_to(as_seconds(transport.prefetch));
    const AudioFormat& pcm = config.live.pipe_format;
    settings
        .add({"pipe-format", "FORMAT", "The little-endian PCM in a FIFO", "RATE:BITS:CHANNELS",
              [&](const std::string& value) {
                  config.live.pipe_format = parse_format("pcm:" + value);
              }})
        .live()
        .defaults_to(fmt::format("{}:{}:{}", pcm.rate, pcm.bits, pcm.channels));
}

Station parse_station(std::string_view value) {
    const std::size_t equals = value.find('=');
    if (equals == std::string_view::npos) throw BadInput{""};
    Station station{std::string{trimmed(value.substr(0, equals))},
                    std::string{trimmed(value.substr(equals + 1))}};
    if (!is_name(station.name) || is_url(station.name) || !is_url(station.url)) throw BadInput{""};
    return station;
}

void add_web_settings(SettingTable& settings, WebSettings& web, std::vector<Station>& stations) {
    settings.begin_section("The web remote");
    settings
        .add_number("web", "PORT", "Serve the page for phones on this port", {0, 65535},
                    [&](int port) { web.port = port; })
        .otherwise("no page")
        .example("8930")
        .explain("Run sendspinctl server web for its link.");
    settings
        .add({.key = "web-host",
              .value_name = "NAME",
              .purpose = "A further host name by which browsers reach it; repeatable",
              .accepts = "a host name, with no port",
              .apply =
                  [&](const std::string& value) {
                      if (!is_name(value) || value.find_first_of(":/ ") != std::string::npos)
                          throw BadInput{""};
                      web.hosts.push_back(lower_case(value));
                  },
              .clear = [&] { web.hosts.clear(); }})
        .example("music.example.org");
    settings
        .add({.key = "station",
              .value_name = "NAME=URL",
              .purpose = "A radio station that the page offers; repeatable",
              .accepts = "NAME=URL, for HTTP or HTTPS",
              .apply =
                  [&](const std::string& value) {
                      Station station = parse_station(value);
                      if (std::ranges::count(stations, station.name, &Station::name) > 0)
                          throw BadInput{"another station has that name"};
                      stations.push_back(std::move(station));
                  },
              .clear = [&] { stations.clear(); }})
        .live()
        .example("Jazz=https://radio.example.org/jazz.mp3");
}

}  // namespace

SettingTable settings_of(ServerOptions& options) {
    SettingTable settings;
    add_queue_settings(settings, options.server);
    add_live_settings(settings, options.server.live);
    add_web_settings(settings, options.web, options.server.stations);
    add_serving_settings(settings, options.server.clients);
    settings.begin_section("The daemon");
    add_log_setting(settings, options.log_level).live();
    add_bus_setting(settings, options.bus);
    add_state_setting(settings, kServerProgram, options.server.state_folder);
    return settings;
}

ServerOptions load_server_options(const Overrides& overrides) {
    ServerOptions options;
    SettingTable settings = settings_of(options);
    options.file = apply_config(settings, overrides.file, kServerProgram);
    settings.apply_flags(overrides.flags);
    options.given = settings.values();

    ServerConfig& config = options.server;
    for (const std::string& path : overrides.paths) {
        if (path.empty()) throw BadInput{"a PATH is empty"};
        config.paths.push_back(absolute_unless_url(path));
    }
    for (const std::string& path : config.music) {
        if (is_url(path))
            log::warning("music {} is no folder; to play it, make it a station",
                         quote(without_secrets(path)));
    }
    std::erase_if(config.music, is_url);
    if (config.clients.server_name.empty()) config.clients.server_name = default_name("");
    if (config.state_folder.empty()) config.state_folder = default_state_folder(kServerProgram);
    settle_live_settings(config.live);
    return options;
}

std::vector<std::string> keys_needing_restart(const ServerOptions& running,
                                              const ServerOptions& wanted) {
    ServerOptions unused;
    return settings_of(unused).keys_needing_restart(running.given, wanted.given);
}

}  // namespace sendspind
