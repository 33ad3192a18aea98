#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace sendspind {

struct PlaylistEntry {
    /// A URL, or a path with forward slashes as the computer that wrote it knew it.
    std::string location;
    std::string title;  ///< or empty

    bool operator==(const PlaylistEntry&) const = default;
};

/// Whether it ends as the name of an M3U, PLS or XSPF file does.
bool is_playlist_name(std::string_view name);
/// Tells those kinds apart by their contents. All text is UTF-8. Throws BadInput.
std::vector<PlaylistEntry> parse_playlist(std::string_view bytes);

/// The lines of a text file from any system, as UTF-8 and without the spaces around them. Throws
/// BadInput if it is not text.
std::vector<std::string> lines_of_text(std::string_view bytes);
std::string percent_decoded(std::string_view text);

}  // namespace sendspind
