#include "base/text/text.hpp"

#include <fmt/core.h>
#include <simdjson.h>

#include <algorithm>
#include <bit>
#include <charconv>

namespace sendspind {
namespace {

/// C0, DEL, and C1, which terminals also obey.
bool is_control(std::string_view character) noexcept {
    const auto first = static_cast<unsigned char>(character[0]);
    return first < 0x20 || first == 0x7f ||
           (first == 0xc2 && static_cast<unsigned char>(character[1]) < 0xa0);
}

}  // namespace

bool is_utf8(std::string_view text) noexcept {
    return simdjson::validate_utf8(text.data(), text.size());
}

std::string_view first_character(std::string_view text) noexcept {
    const int length = std::countl_one(static_cast<unsigned char>(text[0]));
    return text.substr(0, length > 1 && is_utf8(text.substr(0, length)) ? length : 1);
}

std::string_view truncate_utf8(std::string_view text, std::size_t bytes) noexcept {
    if (text.size() <= bytes) return text;
    while (bytes > 0 && (static_cast<unsigned char>(text[bytes]) & 0xc0U) == 0x80) --bytes;
    return text.substr(0, bytes);
}

std::string printable(std::string_view text) {
    std::string out;
    while (!text.empty()) {
        const auto first = static_cast<unsigned char>(text[0]);
        const auto character = first_character(text);
        const bool harmless = (first < 0x80 || is_utf8(character)) && !is_control(character);
        out += harmless ? std::string{character} : fmt::format("\\x{:02x}", first);
        text.remove_prefix(harmless ? character.size() : 1);
    }
    return out;
}

std::string without_secrets(std::string_view text) {
    constexpr auto kNone = std::string_view::npos;
    constexpr std::string_view kMark = "://";
    const std::size_t mark = text.find(kMark);
    if (mark == kNone) return std::string{text};
    std::string_view rest = text.substr(mark + kMark.size());
    for (std::size_t at = 0; (at = rest.find('@')) != kNone; rest.remove_prefix(at + 1)) {
        const std::string_view host = rest.substr(0, rest.find_first_of("/?#"));
        // People leave those three signs unescaped in a password, which then looks like a bad port.
        const std::size_t colon = host.starts_with('[') ? kNone : host.find(':');
        const bool has_bad_port =
            colon != kNone && !parse_integer(host.substr(colon + 1, host.find(';') - colon - 1));
        if (at > host.size() && !has_bad_port) break;
    }
    // The path may have another URL in it, as that of a relay does.
    rest = rest.substr(0, rest.find_first_of(";?#"));
    const std::size_t inner = rest.find(kMark);
    if (inner != kNone && rest.find('@', inner) != kNone)
        rest = rest.substr(0, inner + kMark.size());
    return std::string{text.substr(0, mark + kMark.size())}.append(rest);
}

std::string quote(std::string_view value) {
    const std::string text = without_secrets(value);
    const auto shown = truncate_utf8(text, 100);
    return fmt::format("\"{}{}\"", printable(shown), shown.size() < text.size() ? "..." : "");
}

std::string lower_case(std::string_view text) {
    std::string out{text};
    for (char& c : out) {
        if (c >= 'A' && c <= 'Z') c = static_cast<char>(c - 'A' + 'a');
    }
    return out;
}

std::string_view trimmed(std::string_view text) noexcept {
    constexpr std::string_view kSpace = " \t\r\n";
    text.remove_prefix(std::min(text.find_first_not_of(kSpace), text.size()));
    return text.substr(0, text.find_last_not_of(kSpace) + 1);
}

bool is_url(std::string_view text) {
    const std::string start = lower_case(text.substr(0, 8));
    return start.starts_with("http://") || start == "https://";
}

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (std::size_t end = 0; (end = text.find(separator)) != std::string_view::npos;) {
        parts.push_back(text.substr(0, end));
        text.remove_prefix(end + 1);
    }
    parts.push_back(text);
    return parts;
}

std::optional<std::int64_t> parse_integer(std::string_view text) noexcept {
    std::int64_t value = 0;
    const char* end = text.data() + text.size();
    const auto [stop, error] = std::from_chars(text.data(), end, value);
    if (error != std::errc{} || stop != end) return std::nullopt;
    return value;
}

}  // namespace sendspind
