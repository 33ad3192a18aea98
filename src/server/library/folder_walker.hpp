#pragma once

#include <sys/types.h>

#include <deque>
#include <filesystem>
#include <set>
#include <utility>

#include "server/library/folder.hpp"

namespace sendspind {

/// Goes through folders in the order in which their music plays. Each is entered once, however
/// many links lead to it. Blocks on the disk. One thread at a time.
class FolderWalker {
public:
    static constexpr int kMaxDepth = 100;

    virtual ~FolderWalker() = default;

protected:
    /// `depth` counts the folders and playlists that have led to it.
    void walk(const std::string& folder, int depth);

    /// Returns the passages that on_passage() is to get, among those of the folders within.
    virtual std::vector<Passage> on_folder(const FolderListing& listing) = 0;
    virtual void on_passage(Passage passage) = 0;
    virtual void on_unreadable(const LeftOut& folder) = 0;
    [[nodiscard]] virtual bool has_had_enough() const = 0;
    [[nodiscard]] virtual bool passes_over(const std::string& /*folder*/) const { return false; }

private:
    struct Walk {
        std::filesystem::path top;  ///< with no link in it
        /// To folders within the top, each with its depth. They wait until the end, so that a
        /// folder is entered by its own name if it can be.
        std::deque<std::pair<std::string, int>> links;
    };

    void descend(Walk& walk, const std::string& folder, int depth);

    std::set<std::pair<dev_t, ino_t>> entered_;
};

}  // namespace sendspind
