#include "server/library/folder_walker.hpp"

#include <sys/stat.h>

#include <system_error>

#include "base/error.hpp"
#include "server/library/folding.hpp"

namespace sendspind {

void FolderWalker::walk(const std::string& folder, int depth) {
    if (has_had_enough()) return;
    if (depth >= kMaxDepth)
        return on_unreadable(
            {folder, fmt::format("it lies within more than {} folders and playlists", kMaxDepth)});
    FolderListing listing;
    try {
        struct stat about {};
        check_errno(stat(folder.c_str(), &about), "");
        if (!entered_.emplace(about.st_dev, about.st_ino).second) return;
        listing = list_folder(folder);
    } catch (const std::system_error& error) {
        return on_unreadable({folder, error.code().message()});
    }
    std::vector<Passage> passages = on_folder(listing);
    auto next = passages.begin();
    for (const std::string& name : listing.folders) {
        const auto follows = [&](const Passage& one) {
            return sorts_before(name, name_in(one.path));
        };
        while (!std::all_of(next, passages.end(), follows)) on_passage(std::move(*next++));
        walk(path_within(folder, name), depth + 1);
    }
    for (; next != passages.end(); ++next) on_passage(std::move(*next));
}

}  // namespace sendspind
