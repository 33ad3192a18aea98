#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

namespace sendspind {

/// Finds the file that a playlist from any computer means. It remembers the folders that it has
/// read. Blocks on the disk. One thread at a time.
class FileFinder {
public:
    using Path = std::filesystem::path;

    /// `written` has forward slashes, and `folder` is the playlist's. Letter case, percent signs
    /// and the start of the path may differ from what is on the disk.
    std::optional<Path> find(const Path& folder, const std::string& written);

private:
    std::optional<Path> in_any_case(Path folder, const Path& rest);
    std::optional<Path> by_its_end(const Path& folder, const Path& written);

    std::map<Path, std::map<std::string, std::string>> names_;  // in each folder, by folded name
};

}  // namespace sendspind
