#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace sendspind {

inline constexpr std::size_t kMaxPlaylistEntries = 100'000;

struct PlaylistEntry {
    /// A URL, or a path with forward slashes as the computer that wrote it knew it.
    std::string location;
    std::string title;  ///< or empty

    bool operator==(const PlaylistEntry&) const = default;
};

/// Whether it ends as the name of an M3U, PLS or XSPF file does.
bool is_playlist_name(std::string_view name);
/// Tells those kinds apart by their contents. All text is UTF-8. Throws BadInput, also as soon as
/// there are too many entries.
std::vector<PlaylistEntry> parse_playlist(std::string bytes);

/// A text file from any system, with one byte for each ASCII character. Throws BadInput if it is
/// not text.
std::string plain_text(std::string bytes);
/// Gives each line of that which is not empty, as UTF-8 and without the spaces around it. Throws
/// BadInput if there are far too many.
void for_each_line(std::string_view text, const std::function<void(std::string_view)>& take);
std::string percent_decoded(std::string_view text);

}  // namespace sendspind
