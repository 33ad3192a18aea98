#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <atomic>
#include "server/library/passage.hpp"

namespace sendspind {

/// A file or a folder that is not played, and a clause on why.
struct LeftOut {
    std::string path;
    std::string reason;

    /// One harmless line.
    [[nodiscard]] std::string text() const;
};

/// Of names in a listing, and of tracks in its contents.
inline constexpr std::size_t kMaxInFolder = 100'000;
LeftOut rest_of_folder(const std::string& path);

/// What can be known of one folder without opening a file. Names are in the order of
/// sorts_before().
struct FolderListing {
    std::string path;
    std::vector<std::string> folders;
    std::vector<std::string> audio_files;
    std::vector<std::string> cue_sheets;
    std::vector<LeftOut> left_out;
    std::uint64_t signature = 0;  ///< changes with the name, size or time of any of those files
    bool is_mounted = false;      ///< it is the top of a disk or a share
};

struct FolderTrack {
    Passage passage;
    Track tags;
    unsigned disc = 0;
    std::string problem;  ///< why its tags could not be read, as a clause; or empty
};

struct FolderContents {
    std::vector<FolderTrack> tracks;  ///< in the order to play
    std::vector<LeftOut> left_out;
    bool may_mend = false;  ///< a file could not be opened, through no fault of its own
};

enum class FileKind {
    audio,
    cue_sheet,
    companion,  ///< such as a cover or a log, which nobody takes for music
    unknown,
};
/// By its name.
FileKind kind_of_file(std::string_view name);

/// Blocks. Throws std::system_error if the folder cannot be read.
FolderListing list_folder(const std::string& path);
/// Reads the tags, and splits the files that have cue sheets. Blocks. Once `stop` is set it
/// returns early, with only a part.
FolderContents read_folder(const FolderListing& listing, const std::atomic<bool>& stop);

/// The audio file in the folder that a cue sheet means by `written`; or empty. A sheet often names
/// the WAV file from which the real one was made. Failing that, it is the file that is named like
/// `sheet`, if that is given.
std::string file_for_cue(const FolderListing& listing, std::string_view written,
                         std::string_view sheet);

std::string path_within(std::string_view folder, std::string_view name);
/// Whether it is `top`, or lies below that, by their letters.
inline bool is_within(const std::string& path, const std::string& top) {
    return path == top || path.starts_with(path_within(top, ""));
}
std::string_view name_in(std::string_view path) noexcept;

}  // namespace sendspind
