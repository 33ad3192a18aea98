#include "server/library/folder_walker.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <system_error>

#include "base/error.hpp"
#include "server/library/folding.hpp"

namespace sendspind {
namespace {

bool is_link_into(const std::string& path, const std::filesystem::path& folder) {
    std::error_code unknown;
    return std::filesystem::is_symlink(path, unknown) &&
           std::filesystem::canonical(path, unknown)
               .native()
               .starts_with(path_within(folder.native(), ""));
}

}  // namespace

void FolderWalker::walk(const std::string& folder, int depth) {
    std::error_code unknown;
    Walk walk{std::filesystem::canonical(folder, unknown)};
    descend(walk, folder, depth);
    for (; !walk.links.empty(); walk.links.pop_front())
        descend(walk, walk.links.front().first, walk.links.front().second);
}

void FolderWalker::descend(Walk& walk, const std::string& folder, int depth) {
    if (has_had_enough() || passes_over(folder)) return;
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
        const std::string within = path_within(folder, name);
        if (is_link_into(within, walk.top)) {
            walk.links.emplace_back(within, depth + 1);
        } else {
            descend(walk, within, depth + 1);
        }
    }
    for (; next != passages.end(); ++next) on_passage(std::move(*next));
}

}  // namespace sendspind
