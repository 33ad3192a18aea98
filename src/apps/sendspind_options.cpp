#include "apps/sendspind_options.hpp"

#include <unistd.h>

#include <CLI/CLI.hpp>
#include <array>

namespace sendspind {
namespace {

/// Declares flags so that each says what it accepts, in the help and in a refusal alike.
class Flags {
public:
    using Apply = std::function<void(const std::string&)>;

    explicit Flags(CLI::App& app) : app_{app} {}

    /// `apply` refuses a value by throwing BadInput, with a cause or with an empty text.
    void add(const std::string& flag, const std::string& value_name, const std::string& purpose,
             const std::string& accepts, const Apply& apply) {
        const auto checked = [=](const std::string& value) {
            try {
                apply(value);
            } catch (const BadInput& error) {
                const std::string_view cause = error.what();
                throw BadInput{"{} {}: {}{}it accepts {}", flag,   quote(value), cause,
                               cause.empty() ? "" : "; ",  accepts};
            }
        };
        app_.add_option_function<std::string>(flag, checked, purpose + ": " + accepts)
            ->type_name(value_name)
            ->take_last();
        accepts_[flag] = accepts;
    }

    void add_number(const std::string& flag, const std::string& value_name,
                    const std::string& purpose, int least, int most,
                    const std::function<void(int)>& apply) {
        add(flag, value_name, purpose, fmt::format("a whole number from {} to {}", least, most),
            [=](const std::string& value) {
                const auto number = parse_integer(value);
                if (!number || *number < least || *number > most) throw BadInput{""};
                apply(static_cast<int>(*number));
            });
    }

    /// `apply` gets the index of the choice.
    void add_choice(const std::string& flag, const std::string& value_name,
                    const std::string& purpose, const std::vector<std::string>& choices,
                    const std::function<void(std::ptrdiff_t)>& apply) {
        add(flag, value_name, purpose, CLI::detail::join(choices, ", "),
            [=](const std::string& value) {
                const auto found = std::ranges::find(choices, value);
                if (found == choices.end()) throw BadInput{""};
                apply(found - choices.begin());
            });
    }

    /// CLI11's complaint, with what the flag that it names accepts.
    [[nodiscard]] std::string explain(const CLI::ParseError& error) const {
        const std::string text = error.what();
        const auto flag = accepts_.find(text.substr(0, text.find(':')));
        if (flag == accepts_.end()) return text + "; --help lists the flags";
        return fmt::format("{} needs a value: it accepts {}", flag->first, flag->second);
    }

private:
    CLI::App& app_;
    std::map<std::string, std::string> accepts_;
};

std::string environment(const char* name) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): no threads yet
    return value != nullptr ? value : "";
}

std::filesystem::path default_state_folder() {
    if (const auto given = environment("STATE_DIRECTORY"); !given.empty()) {
        return given.substr(0, given.find(':'));
    }
    if (const auto xdg = environment("XDG_STATE_HOME"); xdg.starts_with('/')) {
        return xdg + "/sendspind";
    }
    const auto home = environment("HOME");
    return geteuid() == 0 || home.empty() ? "/var/lib/sendspind" : home + "/.local/state/sendspind";
}

std::string default_name(const std::string& instance) {
    std::array<char, 256> host{};
    gethostname(host.data(), host.size() - 1);
    const std::string name = printable(host.data()) + (instance.empty() ? "" : " " + instance);
    return std::string{truncate_utf8(name, kLongestName)};
}

void add_room_flags(Flags& flags, ZoneConfig& zone, std::string& instance) {
    flags.add("--name", "NAME", "The room's name (default: the host's)",
              "1 to 64 bytes of UTF-8 with no control characters", [&](const std::string& value) {
                  if (value.empty() || value.size() > kLongestName || printable(value) != value) {
                      throw BadInput{""};
                  }
                  zone.name = value;
              });
    flags.add("--instance", "NAME", "Which of a host's rooms this is; each has its own state",
              "1 to 32 letters, digits, - and _", [&](const std::string& value) {
                  const auto fits = [](unsigned char c) {
                      return std::isalnum(c) != 0 || c == '-' || c == '_';
                  };
                  if (value.empty() || value.size() > 32 || !std::ranges::all_of(value, fits)) {
                      throw BadInput{""};
                  }
                  instance = value;
              });
    flags.add("--state-dir", "FOLDER", "Where identity and settings are kept", "a path",
              [&](const std::string& value) {
                  if (value.empty()) throw BadInput{""};
                  zone.state_folder = value;
              });
    flags.add_number("--initial-volume", "N", "The volume on the first start (default 20)", 0, 100,
                     [&](int value) { zone.initial_volume = value; });
    flags.add_number("--output-delay", "MS", "Play this much earlier (default: as last set)", 0,
                     kLargestOutputDelayMs, [&](int value) { zone.output_delay_ms = value; });
}

void add_network_flags(Flags& flags, ZoneConfig& zone) {
    flags.add("--server", "URL", "Dial this server instead of listening",
              "HOST, HOST:PORT or ws://HOST:PORT/PATH", [&](const std::string& value) {
                  if (value == "mdns" || value.starts_with("mdns:")) {
                      throw BadInput{"this build cannot discover servers"};
                  }
                  zone.reach.server = Url::parse(value, kServerPort);
              });
    flags.add_number("--port", "N", "The port to listen on (default 8928; 0 takes a free one)", 0,
                     65535, [&](int value) { zone.reach.port = value; });
    flags.add("--bind", "ADDRESS", "The address to listen on (default: all)",
              "an IPv4 or IPv6 address", [&](const std::string& value) {
                  if (!Address::parse(value, 0)) throw BadInput{""};
                  zone.reach.bind = value;
              });
    flags.add_number("--buffer-size", "KIB",
                     "How much audio the server may send ahead (default 4096)", 512, 262144,
                     [&](int value) { zone.buffer_bytes = std::size_t{1024} * value; });
    flags.add_choice(
        "--cipher", "CIPHER", "The cipher (default auto: the faster here)",
        {"auto", "aes-gcm", "chacha20-poly1305"}, [&](auto index) {
            zone.cipher = std::array{fastest_cipher(), Cipher::aes_gcm, Cipher::chacha_poly}[index];
        });
    flags.add_choice("--bus", "BUS", "The D-Bus to join (this build joins none)", {"auto", "none"},
                     [](auto) {});
}

void add_audio_flags(Flags& flags, ZoneConfig& zone) {
    flags.add("--output", "OUTPUT", "Where to play (default auto: ALSA's default device)",
              "auto, or alsa:PCM such as alsa:hw:1,0", [&](const std::string& value) {
                  constexpr std::string_view kAlsa = "alsa:";
                  if (value == "auto" || value == "alsa") {
                      zone.alsa.pcm = AlsaSettings{}.pcm;
                  } else if (value.starts_with(kAlsa) && value != kAlsa) {
                      zone.alsa.pcm = value.substr(kAlsa.size());
                  } else {
                      throw BadInput{""};
                  }
              });
    flags.add("--format", "FORMAT", "The format to ask for first",
              "CODEC:RATE:BITS:CHANNELS, such as flac:48000:24:2",
              [&](const std::string& value) { zone.format = parse_format(value); });
    flags.add_choice("--sync", "MODE", "How drift is corrected", {"resample"}, [](auto) {});
    flags.add_number("--device-buffer", "MS", "The sound card's buffer (default 90)", 10, 1000,
                     [&](int value) { zone.alsa.buffer = std::chrono::milliseconds{value}; });
}

}  // namespace

std::variant<Options, int> parse_options(int argc, const char* const* argv) {
    Options options;
    ZoneConfig& zone = options.zone;
    std::string instance;

    CLI::App app{"Makes this machine a room in a Sendspin multi-room audio system.", "sendspind"};
    app.set_version_flag("--version", "sendspind " SENDSPIND_VERSION);
    Flags flags{app};
    add_room_flags(flags, zone, instance);
    add_network_flags(flags, zone);
    app.add_flag("--no-mdns")->description("Do not advertise the room (this build never does)");
    add_audio_flags(flags, zone);
    app.add_flag_callback(
        "--no-mmap", [&] { zone.alsa.mmap = false; }, "Copy to the card, for drivers that need it");
    flags.add_choice("--log-level", "LEVEL", "The least that is logged (default info)",
                     {"debug", "info", "warning", "error"},
                     [&](auto index) { options.log_level = static_cast<log::Level>(index); });

    const auto complain = [](std::string_view text) {
        fmt::print(stderr, "sendspind: {}\n", printable(text));
        return kExitUsage;
    };
    try {
        app.parse(argc, argv);
    } catch (const CLI::Success& request) {
        return app.exit(request);
    } catch (const CLI::ParseError& error) {
        return complain(flags.explain(error));
    } catch (const BadInput& error) {
        return complain(error.what());
    }

    if (zone.name.empty()) zone.name = default_name(instance);
    if (zone.state_folder.empty()) zone.state_folder = default_state_folder();
    if (!instance.empty()) zone.state_folder /= instance;
    return options;
}

}  // namespace sendspind
