#include "server/library/playlist.hpp"

#include <pugixml.hpp>

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

#include "base/error.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

using PlaylistEntries = std::vector<PlaylistEntry>;

constexpr std::size_t kMaxLines = 20 * kMaxPlaylistEntries;
/// Each element and attribute takes up to 128 bytes of memory.
constexpr std::size_t kMaxXmlNodes = 10 * kMaxPlaylistEntries;

void check_count(std::size_t entries) {
    if (entries > kMaxPlaylistEntries)
        throw BadInput{"it is a playlist of over {} entries", kMaxPlaylistEntries};
}

/// Some programs give a station its URL as its title.
std::string title_in(std::string_view written) {
    return std::string{truncate_utf8(without_secrets(trimmed(written)), 200)};
}

std::string location_in(std::string_view written) {
    if (written.size() > 2 && written.front() == '"' && written.back() == '"')
        written = written.substr(1, written.size() - 2);
    std::string text{written};
    if (is_url(text)) return text;
    std::ranges::replace(text, '\\', '/');
    const std::string lower = lower_case(text.substr(0, 20));
    if (lower.starts_with("smb://") || lower.starts_with("file://")) {
        // Once it is a path, nothing would know a share's user and password for what they are.
        const std::size_t host = text.find("//") + 2;
        const std::size_t at = text.rfind('@', text.find('/', host));
        if (at != std::string::npos) text.erase(host, at + 1 - host);
    }
    for (const std::string_view scheme : {"file://localhost/", "file:///", "file:/", "smb:/"}) {
        // Another computer's name is left as //HOST/.
        if (lower.starts_with(scheme)) return '/' + percent_decoded(text.substr(scheme.size()));
    }
    return text;
}

PlaylistEntries parse_m3u(std::string_view text) {
    PlaylistEntries entries;
    std::string title;
    for_each_line(text, [&](std::string_view line) {
        if (line.starts_with("#EXT-X-TARGETDURATION") || line.starts_with("#EXT-X-STREAM-INF"))
            throw BadInput{"it is an HLS stream, which we cannot play"};
        if (line.starts_with("#EXTINF:") && line.find(',') != std::string::npos)
            title = title_in(line.substr(line.find(',') + 1));
        if (line[0] != '#') entries.push_back({location_in(line), std::exchange(title, {})});
        check_count(entries.size());
    });
    return entries;
}

PlaylistEntries parse_pls(std::string_view text) {
    PlaylistEntries entries;
    std::map<std::int64_t, PlaylistEntry> numbered;
    const auto finish = [&] {
        for (auto& [number, entry] : std::exchange(numbered, {})) {
            if (!entry.location.empty()) entries.push_back(std::move(entry));
        }
    };
    for_each_line(text, [&](std::string_view line) {
        const std::size_t equals = line.find('=');
        if (equals == std::string_view::npos) return;
        const std::string key = lower_case(trimmed(line.substr(0, equals)));
        const std::string_view value = trimmed(line.substr(equals + 1));
        if (const auto number =
                key.starts_with("file") ? parse_integer(key.substr(4)) : std::nullopt) {
            if (!numbered[*number].location.empty()) finish();  // two files were joined
            numbered[*number].location = location_in(value);
        }
        if (const auto number =
                key.starts_with("title") ? parse_integer(key.substr(5)) : std::nullopt)
            numbered[*number].title = title_in(value);
        check_count(entries.size() + numbered.size());
    });
    finish();
    return entries;
}

/// pugixml expands no entities but XML's own, and opens nothing.
PlaylistEntries parse_xspf(std::string lines) {
    std::string text;
    text.reserve(lines.size() + 1);
    for_each_line(std::exchange(lines, {}),
                  [&](std::string_view line) { text.append(line) += '\n'; });
    std::size_t nodes = 0;
    for (std::size_t i = 0; i < text.size(); ++i) {
        if ((text[i] == '<' && text[i + 1] != '/') || text[i] == '=') ++nodes;
    }
    if (nodes > kMaxXmlNodes)
        throw BadInput{"it is XML of over {} elements and attributes", kMaxXmlNodes};
    pugi::xml_document document;
    const pugi::xml_parse_result parsed = document.load_buffer_inplace(
        text.data(), text.size(), pugi::parse_default | pugi::parse_embed_pcdata,
        pugi::encoding_utf8);
    if (!parsed) throw BadInput{"it is not well-formed XML: {}", lower_case(parsed.description())};
    const pugi::xml_node list = document.child("playlist").child("trackList");
    if (!list) throw BadInput{"it is XML, but not an XSPF playlist"};
    PlaylistEntries entries;
    for (const pugi::xml_node track : list.children("track")) {
        std::string location{trimmed(track.child_value("location"))};
        if (location.empty()) location = track.child_value("title");  // so that it is missed aloud
        if (!location.empty() && is_utf8(location))
            entries.push_back(
                {location_in(location), title_in(to_utf8(track.child_value("title")))});
        check_count(entries.size());
    }
    return entries;
}

}  // namespace

std::string percent_decoded(std::string_view text) {
    std::string out;
    for (std::size_t i = 0; i < text.size(); ++i) {
        unsigned char byte = 0;
        const char* digits = text.data() + i + 1;
        const bool escape = text[i] == '%' && i + 2 < text.size() &&
                            std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2;
        out += escape && byte != 0 ? static_cast<char>(byte) : text[i];
        if (escape && byte != 0) i += 2;
    }
    return out;
}

std::string plain_text(std::string bytes) {
    std::string text = narrowed(std::move(bytes));
    text.erase(text.find_last_not_of(std::string_view{"\0\x1a", 2}) + 1);
    if (text.find('\0') != std::string::npos) throw BadInput{"it is not plain text"};
    std::ranges::replace(text, '\r', '\n');
    return text;
}

void for_each_line(std::string_view text, const std::function<void(std::string_view)>& take) {
    constexpr std::size_t kLongestConverted = 4 << 20;  // since that takes three times the space
    for (std::size_t lines = 0; !text.empty();) {
        std::string_view line = text.substr(0, text.find('\n'));
        text.remove_prefix(std::min(line.size() + 1, text.size()));
        if (line.starts_with("\ufeff")) line.remove_prefix(3);  // also where two files were joined
        line = trimmed(line);
        if (line.empty()) continue;
        if (++lines > kMaxLines) throw BadInput{"it has over {} lines", kMaxLines};
        if (is_utf8(line)) {
            take(line);
        } else if (line.size() <= kLongestConverted) {
            take(to_utf8(line));
        } else {
            throw BadInput{"it has a very long line that is not UTF-8"};
        }
    }
}

bool is_playlist_name(std::string_view name) {
    const std::string ending = lower_case(name.substr(std::min(name.rfind('.'), name.size())));
    return ending == ".m3u" || ending == ".m3u8" || ending == ".pls" || ending == ".xspf";
}

std::vector<PlaylistEntry> parse_playlist(std::string bytes) {
    constexpr std::size_t kTellingBytes = 64 << 10;
    std::string text = plain_text(std::move(bytes));
    std::optional<bool> is_xml;
    bool is_pls = false;
    for_each_line(std::string_view{text}.substr(0, kTellingBytes), [&](std::string_view line) {
        if (!is_xml) is_xml = line.starts_with('<');
        const std::string start = lower_case(line.substr(0, 11));
        is_pls = is_pls || start == "[playlist]" || start.starts_with("file1=");
    });
    if (is_xml.value_or(false)) return parse_xspf(std::move(text));
    return is_pls ? parse_pls(text) : parse_m3u(text);
}

}  // namespace sendspind
