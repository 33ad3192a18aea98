#include "apps/sendspind_options.hpp"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <set>

#include "apps/aliases.hpp"
#include "apps/audio_options.hpp"
#include "base/file.hpp"

namespace sendspind {
namespace {

constexpr std::array kLiveKeys{"name",        "unpaired-access", "pairing-code", "output-delay",
                               "log-level",   "max-volume",      "hook-start",   "hook-stop",
                               "hook-volume", "off-delay",       "hook-timeout"};

/// systemd lists a unit's folders with colons between them.
std::string unit_folder(const char* variable) {
    const std::string given = environment(variable);
    return given.substr(0, given.find(':'));
}

std::filesystem::path default_state_folder() {
    if (auto given = unit_folder("STATE_DIRECTORY"); !given.empty()) return given;
    if (const auto xdg = environment("XDG_STATE_HOME"); xdg.starts_with('/')) {
        return xdg + "/sendspind";
    }
    const auto home = environment("HOME");
    return geteuid() == 0 || home.empty() ? "/var/lib/sendspind" : home + "/.local/state/sendspind";
}

std::filesystem::path default_runtime_folder(const std::string& instance) {
    if (auto given = unit_folder("RUNTIME_DIRECTORY"); !given.empty()) return given;
    const auto xdg = environment("XDG_RUNTIME_DIR");
    if (!xdg.starts_with('/')) return {};
    return xdg + "/sendspind" + (instance.empty() ? "" : "-" + instance);
}

std::string default_name(const std::string& instance) {
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    const std::string name = printable(host.data()) + (instance.empty() ? "" : " " + instance);
    return std::string{truncate_utf8(name, kLongestName)};
}

void add_room_settings(SettingTable& settings, Options& options) {
    ZoneConfig& zone = options.zone;
    settings.add({"name", "NAME", "The room's name (default: the host's)",
                  "1 to 64 bytes of UTF-8 with no control characters",
                  [&](const std::string& value) {
                      if (!is_name(value)) throw BadInput{""};
                      zone.name = value;
                  }});
    settings.add({"instance", "NAME", "Which of a host's rooms this is; each has its own state",
                  "1 to 32 letters, digits, - and _", [&](const std::string& value) {
                      const auto fits = [](unsigned char c) {
                          return std::isalnum(c) != 0 || c == '-' || c == '_';
                      };
                      if (value.empty() || value.size() > 32 || !std::ranges::all_of(value, fits)) {
                          throw BadInput{""};
                      }
                      options.instance = value;
                  }});
    settings.add({"state-dir", "FOLDER", "Where identity and settings are kept", "a path",
                  [&](const std::string& value) {
                      if (value.empty()) throw BadInput{""};
                      zone.state_folder = value;
                  },
                  Setting::Kind::path});
    settings.add_number("output-delay", "MS", "Play this much earlier (default: as last set)",
                        {0, kLargestOutputDelayMs, "ms"},
                        [&](int value) { zone.output_delay_ms = value; });
}

void set_server(Reach& reach, const std::string& value) {
    reach.server.reset();
    reach.discover.reset();
    if (const auto [kind, name] = split_kind(value); kind != "mdns") {
        reach.server = Url::parse(value, kServerPort);
    } else if (name && !is_name(*name)) {
        throw BadInput{"a server's name has 1 to 64 bytes of UTF-8"};
    } else {
        reach.discover = name.value_or("");
    }
}

void add_network_settings(SettingTable& settings, ZoneConfig& zone) {
    settings.add({"server", "SERVER", "Dial this server instead of listening",
                  "HOST, HOST:PORT, ws://HOST:PORT/PATH, mdns or mdns:NAME",
                  [&](const std::string& value) { set_server(zone.reach, value); }});
    settings.add_number("port", "N", "The port to listen on (default 8928; 0 takes a free one)",
                        {0, 65535}, [&](int value) { zone.reach.port = value; });
    settings.add({"bind", "ADDRESS", "The address to listen on (default: all)",
                  "an IPv4 or IPv6 address", [&](const std::string& value) {
                      if (!Address::parse(value, 0)) throw BadInput{""};
                      zone.reach.bind = value;
                  }});
    settings.add_off_switch("mdns", "Do not advertise the room", zone.reach.mdns);
    settings.add_number(
        "buffer-size", "KIB", "How much audio the server may send ahead (default 4096)",
        {512, 262144, "kib"}, [&](int value) { zone.buffer_bytes = std::size_t{1024} * value; });
    settings.add_choice(
        "cipher", "CIPHER", "The cipher (default auto: the faster here)",
        {"auto", "aes-gcm", "chacha20-poly1305"}, [&](auto index) {
            zone.cipher = std::array{fastest_cipher(), Cipher::aes_gcm, Cipher::chacha_poly}[index];
        });
}

void add_access_settings(SettingTable& settings, Options& options) {
    settings.add_choice(
        "unpaired-access", "WHEN", "When unpaired servers may play (default until-paired)",
        {"until-paired", "always", "never"}, [&](auto index) {
            options.zone.unpaired_access = std::array{
                UnpairedAccess::until_paired, UnpairedAccess::always, UnpairedAccess::never}[index];
        });
    settings.add_choice("pairing-code", "KIND", "The pairing code to offer (default dynamic)",
                        {"dynamic", "static", "none"}, [&](auto index) {
                            options.zone.code_method = std::array{
                                CodeMethod::dynamic, CodeMethod::fixed, CodeMethod::none}[index];
                        });
    settings.add_choice("bus", "BUS", "The D-Bus to join (default auto)",
                        {"auto", "system", "session", "none"}, [&](auto index) {
                            options.bus = std::array{BusChoice::automatic, BusChoice::system,
                                                     BusChoice::session, BusChoice::none}[index];
                        });
}

std::optional<std::string> read_config(const std::filesystem::path& path) {
    try {
        return read_file(path);
    } catch (const std::system_error& error) {
        throw BadInput{"{}", error.what()};
    } catch (const BadInput& error) {
        throw BadInput{"{}: {}", path.string(), error.what()};
    }
}

/// Returns the file that it read, if there is one.
std::filesystem::path apply_config(SettingTable& settings, const Overrides& overrides) {
    const auto instance = overrides.flags.find("instance");
    const auto usual = config_places(instance == overrides.flags.end() ? "" : instance->second);
    for (const auto& path : overrides.file.empty() ? usual : std::vector{overrides.file}) {
        // A service may have a home that it is not allowed to enter.
        std::error_code hidden;
        if (overrides.file.empty() && path != usual.back() && !exists(path, hidden)) continue;
        if (const auto bytes = read_config(path)) {
            settings.apply_file(path, *bytes);
            return path;
        }
    }
    if (!overrides.file.empty()) {
        throw BadInput{"--config {}: there is no such file", quote(overrides.file.string())};
    }
    return {};
}

}  // namespace

SettingTable settings_of(Options& options) {
    SettingTable settings;
    add_room_settings(settings, options);
    add_network_settings(settings, options.zone);
    add_access_settings(settings, options);
    add_audio_settings(settings, options.zone);
    settings.add_choice("log-level", "LEVEL", "The least that is logged (default info)",
                        {"debug", "info", "warning", "error"},
                        [&](auto index) { options.log_level = static_cast<log::Level>(index); });
    add_aliases(settings);
    return settings;
}

std::vector<std::filesystem::path> config_places(const std::string& instance) {
    const std::string name = "/sendspind/" + (instance.empty() ? "sendspind" : instance) + ".conf";
    std::vector<std::filesystem::path> places;
    if (const auto xdg = environment("XDG_CONFIG_HOME"); xdg.starts_with('/')) {
        places.emplace_back(xdg + name);
    } else if (const auto home = environment("HOME"); !home.empty()) {
        places.emplace_back(home + "/.config" + name);
    }
    places.emplace_back("/etc" + name);
    return places;
}

Options load_options(const Overrides& overrides) {
    Options options;
    SettingTable settings = settings_of(options);
    options.file = apply_config(settings, overrides);
    settings.apply_flags(overrides.flags);
    options.given = settings.values();

    ZoneConfig& zone = options.zone;
    if (zone.reach.discover && !zone.reach.mdns) {
        const auto named = [&](const std::string& key) {
            return overrides.flags.contains(key) ? "--" + key : options.file.string() + ": " + key;
        };
        throw BadInput{"{} {} needs mDNS, which is turned off by {}", named("server"),
                       quote(options.given["server"]), named("no-mdns")};
    }
    if (zone.name.empty()) zone.name = default_name(options.instance);
    settle_audio_settings(zone, options.given, options.instance);
    if (zone.state_folder.empty()) zone.state_folder = default_state_folder();
    zone.runtime_folder = default_runtime_folder(options.instance);
    if (!options.instance.empty()) {
        zone.state_folder /= options.instance;
        zone.reach.any_free_port = !options.given.contains("port");
    }
    return options;
}

std::vector<std::string> keys_needing_restart(const Options& running, const Options& wanted) {
    std::vector<SettingValues::value_type> differences;
    std::set_symmetric_difference(running.given.begin(), running.given.end(), wanted.given.begin(),
                                  wanted.given.end(), std::back_inserter(differences));
    std::set<std::string> keys;
    for (const auto& [key, value] : differences) keys.insert(key);
    for (const char* key : kLiveKeys) keys.erase(key);
    return {keys.begin(), keys.end()};
}

}  // namespace sendspind
