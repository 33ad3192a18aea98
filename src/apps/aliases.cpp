#include "apps/aliases.hpp"

#include <charconv>
#include <cmath>

#include "base/error.hpp"
#include "base/text.hpp"

namespace sendspind {
namespace {

/// Both take a bare name for ALSA's.
std::string as_output(const std::string& device) {
    const std::string kind = split_kind(device).first;
    if (device == "stdout" || device == "-") return "pipe:-";
    if (kind == "auto" || kind == "null" || kind == "alsa" || kind == "pipe" || kind == "pipewire")
        return device;
    if (parse_integer(device) || kind == "portaudio") {
        throw BadInput{
            "PortAudio's numbers and names mean nothing here: take a name from --list-outputs"};
    }
    return "alsa:" + device;
}

/// The Python player takes fractions.
std::string as_delay(const std::string& text) {
    double ms = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), ms);
    const bool number =
        error == std::errc{} && end == text.data() + text.size() && std::abs(ms) < 1e9;
    return number ? std::to_string(std::lround(ms)) : text;
}

/// sendspin-cpp-cli writes "any server" as an empty name.
std::string as_server(const std::string& text) {
    return text == "mdns:" ? "mdns" : text;
}

}  // namespace

void add_aliases(SettingTable& settings) {
    settings.add_alias({"url", "server"});
    settings.add_alias({"audio-device", "output", as_output});
    settings.add_alias({"audio-format", "format"});
    settings.add_alias({"output-delay-ms", "output-delay", as_delay});
    settings.add_alias({"static-delay-ms", "output-delay", as_delay});
    settings.add_alias(
        {"hook-set-volume", "mixer", [](const std::string& line) { return "script:" + line; }});
    settings.add_alias({"buffer-ms", "device-buffer"});
    settings.add_alias({"o", "output", as_output});
    settings.add_alias({"n", "name"});
    settings.add_alias({"s", "server", as_server});
}

}  // namespace sendspind
