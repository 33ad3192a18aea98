#include "audio/input_settings.hpp"

#include "base/error.hpp"
#include "base/text/text.hpp"

namespace sendspind {

InputSettings InputSettings::parse(const std::string& text) {
    const auto colon = text.find(':');
    const std::string word = lower_case(text.substr(0, colon));
    const std::string rest = colon == std::string::npos ? "" : text.substr(colon + 1);
    if (text.empty() || text.ends_with(':') || parse_integer(text) || printable(text) != text)
        throw BadInput{""};
    if (word == "pipewire") return {Kind::pipewire, rest};
    if (word == "alsa") return {Kind::alsa, rest.empty() ? "default" : rest};
    return {Kind::alsa, text};
}

std::string InputSettings::name() const {
    if (kind == Kind::alsa) return "alsa:" + target;
    return target.empty() ? "pipewire" : "pipewire:" + target;
}

}  // namespace sendspind
