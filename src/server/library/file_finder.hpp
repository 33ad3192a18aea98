#pragma once

#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>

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
    std::optional<Path> in_any_case(std::string folder, std::span<const std::string_view> names);
    std::optional<Path> by_its_end(const Path& folder, std::string_view written);

    using Names = std::unordered_map<std::string, std::string>;  // by their caseless forms
    const Names& names_in(const std::string& folder);

    std::unordered_map<std::string, Names> folders_;
    std::size_t remembered_ = 0;  // folders and names
};

}  // namespace sendspind
