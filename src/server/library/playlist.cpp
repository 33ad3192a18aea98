#include "server/library/playlist.hpp"

#include <pugixml.hpp>

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

#include "base/error.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"
#include "server/library/passage.hpp"

namespace sendspind {
namespace {

using PlaylistEntries = std::vector<PlaylistEntry>;

std::string location_in(std::string_view written) {
    if (written.size() > 2 && written.front() == '"' && written.back() == '"')
        written = written.substr(1, written.size() - 2);
    std::string text{written};
    if (is_url(text)) return text;
    std::ranges::replace(text, '\\', '/');
    const std::string lower = lower_case(text.substr(0, 20));
    for (const std::string_view scheme : {"file://localhost/", "file:///", "file:/", "smb:/"}) {
        // Another computer's name is left as //HOST/.
        if (lower.starts_with(scheme)) return '/' + percent_decoded(text.substr(scheme.size()));
    }
    return text;
}

PlaylistEntries parse_m3u(const std::vector<std::string>& lines) {
    PlaylistEntries entries;
    std::string title;
    for (const std::string& line : lines) {
        if (line.starts_with("#EXT-X-TARGETDURATION") || line.starts_with("#EXT-X-STREAM-INF"))
            throw BadInput{"it is an HLS stream, which we cannot play"};
        if (line.starts_with("#EXTINF:") && line.find(',') != std::string::npos)
            title = trimmed(std::string_view{line}.substr(line.find(',') + 1));
        if (line[0] != '#') entries.push_back({location_in(line), std::exchange(title, {})});
    }
    return entries;
}

PlaylistEntries parse_pls(const std::vector<std::string>& lines) {
    PlaylistEntries entries;
    std::map<std::int64_t, PlaylistEntry> numbered;
    const auto finish = [&] {
        for (auto& [number, entry] : std::exchange(numbered, {})) {
            if (!entry.location.empty()) entries.push_back(std::move(entry));
        }
    };
    for (const std::string_view line : lines) {
        const std::size_t equals = line.find('=');
        if (equals == std::string_view::npos) continue;
        const std::string key = lower_case(trimmed(line.substr(0, equals)));
        const std::string_view value = trimmed(line.substr(equals + 1));
        if (const auto number =
                key.starts_with("file") ? parse_integer(key.substr(4)) : std::nullopt) {
            if (!numbered[*number].location.empty()) finish();  // two files were joined
            numbered[*number].location = location_in(value);
        }
        if (const auto number =
                key.starts_with("title") ? parse_integer(key.substr(5)) : std::nullopt)
            numbered[*number].title = value;
    }
    finish();
    return entries;
}

/// pugixml expands no entities but XML's own, and opens nothing.
PlaylistEntries parse_xspf(const std::vector<std::string>& lines) {
    std::string text;
    for (const std::string& line : lines) text += line + '\n';
    pugi::xml_document document;
    const pugi::xml_parse_result parsed =
        document.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
    if (!parsed) throw BadInput{"it is not well-formed XML: {}", lower_case(parsed.description())};
    const pugi::xml_node list = document.child("playlist").child("trackList");
    if (!list) throw BadInput{"it is XML, but not an XSPF playlist"};
    PlaylistEntries entries;
    for (const pugi::xml_node track : list.children("track")) {
        std::string location{trimmed(track.child_value("location"))};
        if (location.empty()) location = track.child_value("title");  // so that it is missed aloud
        if (!location.empty() && is_utf8(location))
            entries.push_back(
                {location_in(location), to_utf8(trimmed(track.child_value("title")))});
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

std::vector<std::string> lines_of_text(std::string_view bytes) {
    std::string text = narrowed(std::string{bytes});
    text.erase(text.find_last_not_of(std::string_view{"\0\x1a", 2}) + 1);
    if (text.find('\0') != std::string::npos) throw BadInput{"it is not plain text"};
    std::ranges::replace(text, '\r', '\n');
    std::vector<std::string> lines;
    for (std::string_view line : split(text, '\n')) {
        if (line.starts_with("\ufeff")) line.remove_prefix(3);  // also where two files were joined
        if (line = trimmed(line); !line.empty()) lines.push_back(to_utf8(line));
    }
    return lines;
}

bool is_playlist_name(std::string_view name) {
    const std::string ending = lower_case(name.substr(std::min(name.rfind('.'), name.size())));
    return ending == ".m3u" || ending == ".m3u8" || ending == ".pls" || ending == ".xspf";
}

std::vector<PlaylistEntry> parse_playlist(std::string_view bytes) {
    const std::vector<std::string> lines = lines_of_text(bytes);
    if (!lines.empty() && lines[0].starts_with('<')) return parse_xspf(lines);
    const bool is_pls = std::ranges::any_of(lines, [](const std::string& line) {
        const std::string start = lower_case(line.substr(0, 10));
        return start == "[playlist]" ? line.size() == start.size() : start.starts_with("file1=");
    });
    return is_pls ? parse_pls(lines) : parse_m3u(lines);
}

}  // namespace sendspind
