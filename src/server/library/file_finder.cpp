#include "server/library/file_finder.hpp"

#include <vector>

#include <array>
#include <span>
#include "server/library/folding.hpp"
#include "server/library/playlist.hpp"

namespace sendspind {

std::optional<FileFinder::Path> FileFinder::find(const Path& folder, const std::string& written) {
    std::vector<Path> spellings{written};
    if (written.find('%') != std::string::npos) spellings.emplace_back(percent_decoded(written));
    std::error_code absent;
    for (const Path& spelling : spellings) {
        if (exists(folder / spelling, absent)) return folder / spelling;
    }
    for (const Path& spelling : spellings) {
        if (auto found =
                in_any_case(spelling.is_absolute() ? "/" : folder, spelling.relative_path()))
            return found;
    }
    for (const Path& spelling : spellings) {
        if (auto found = by_its_end(folder, spelling)) return found;
    }
    return std::nullopt;
}

std::optional<FileFinder::Path> FileFinder::in_any_case(Path folder, const Path& rest) {
    std::error_code absent;
    for (const Path& name : rest) {
        if (exists(folder / name, absent)) {
            if (name != ".") folder /= name;
            continue;
        }
        const auto [names, is_new] = names_.try_emplace(folder);
        if (is_new) {
            for (std::filesystem::directory_iterator entry{folder, absent}; entry != end(entry);
                 entry.increment(absent))
                names->second[caseless(entry->path().filename().native())] =
                    entry->path().filename();
        }
        const auto match = names->second.find(caseless(name.native()));
        if (match == names->second.end()) return std::nullopt;
        folder /= match->second;
    }
    return folder;
}

/// The longest end of the path that leads to a file, from the playlist's folder or one just above.
std::optional<FileFinder::Path> FileFinder::by_its_end(const Path& folder, const Path& written) {
    constexpr std::size_t kLongestEnd = 8;
    const std::vector<Path> names{written.begin(), written.end()};
    const std::array bases{folder, folder.parent_path(), folder.parent_path().parent_path()};
    // A relative path that leads nowhere was not written on another computer. Its file has gone.
    const bool is_foreign = written.is_absolute() || names[0].native().ends_with(':');
    std::error_code absent;
    for (std::size_t length = std::min(names.size(), kLongestEnd); length > (is_foreign ? 0 : 1);
         --length) {
        Path rest;
        for (const Path& name : std::span{names}.last(length)) rest /= name;
        // A name alone, such as 01.flac, is too little to go on in any other folder.
        for (const Path& base : std::span{bases}.first(length > 1 ? bases.size() : 1)) {
            auto found = in_any_case(base, rest.relative_path());
            if (found && is_regular_file(*found, absent)) return found;
        }
    }
    return std::nullopt;
}

}  // namespace sendspind
