#include "server/library/file_finder.hpp"

#include <algorithm>
#include <array>
#include <vector>

#include "base/text/text.hpp"
#include "server/library/folder.hpp"
#include "server/library/folding.hpp"
#include "server/library/playlist.hpp"

namespace sendspind {
namespace {

std::vector<std::string_view> names_along(std::string_view path) {
    std::vector<std::string_view> names = split(path, '/');
    std::erase(names, "");
    return names;
}

}  // namespace

std::optional<FileFinder::Path> FileFinder::find(const Path& folder, const std::string& written) {
    std::vector<std::string> spellings{written};
    if (written.find('%') != std::string::npos) spellings.push_back(percent_decoded(written));
    std::error_code absent;
    for (const std::string& spelling : spellings) {
        if (Path path = folder / spelling; exists(path, absent)) return path;
    }
    for (const std::string& spelling : spellings) {
        if (auto found = in_any_case(spelling.starts_with('/') ? "/" : folder.native(),
                                     names_along(spelling)))
            return found;
    }
    for (const std::string& spelling : spellings) {
        if (auto found = by_its_end(folder, spelling)) return found;
    }
    return std::nullopt;
}

/// Good until the next call. Empty if the folder cannot be listed.
const FileFinder::Names& FileFinder::names_in(const std::string& folder) {
    if (remembered_ > 2 * kMaxInFolder) {
        folders_.clear();
        remembered_ = 0;
    }
    const auto [known, is_new] = folders_.try_emplace(folder);
    Names& names = known->second;
    if (!is_new) return names;
    std::error_code absent;
    for (std::filesystem::directory_iterator entry{folder, absent};
         entry != end(entry) && names.size() < kMaxInFolder; entry.increment(absent)) {
        const std::string name = entry->path().filename();
        names[caseless(name)] = name;
    }
    remembered_ += 1 + names.size();
    return names;
}

std::optional<FileFinder::Path> FileFinder::in_any_case(std::string folder,
                                                        std::span<const std::string_view> names) {
    std::error_code absent;
    for (const std::string_view name : names) {
        if (name == ".") continue;
        const Names& known = names_in(folder);
        const auto match = known.find(caseless(name));
        // The disk is asked only where the list cannot tell: most names are tried in many folders.
        const bool is_unsure =
            match != known.end() ? match->second != name : known.empty() || name == "..";
        if (is_unsure && std::filesystem::exists(path_within(folder, name), absent)) {
            folder = path_within(folder, name);
        } else if (match != known.end()) {
            folder = path_within(folder, match->second);
        } else {
            return std::nullopt;
        }
    }
    return folder;
}

/// The longest end of the path that leads to a file, from the playlist's folder or one just above.
std::optional<FileFinder::Path> FileFinder::by_its_end(const Path& folder,
                                                       std::string_view written) {
    constexpr std::size_t kLongestEnd = 8;
    const std::vector<std::string_view> names = names_along(written);
    if (names.empty()) return std::nullopt;
    const std::array bases{folder, folder.parent_path(), folder.parent_path().parent_path()};
    // A relative path that leads nowhere was not written on another computer. Its file has gone.
    const bool is_foreign = written.starts_with('/') || names[0].ends_with(':');
    std::error_code absent;
    for (std::size_t length = std::min(names.size(), kLongestEnd); length > (is_foreign ? 0 : 1);
         --length) {
        // A name alone, such as 01.flac, is too little to go on in any other folder.
        for (const Path& base : std::span{bases}.first(length > 1 ? bases.size() : 1)) {
            auto found = in_any_case(base, std::span{names}.last(length));
            if (found && is_regular_file(*found, absent)) return found;
        }
    }
    return std::nullopt;
}

}  // namespace sendspind
