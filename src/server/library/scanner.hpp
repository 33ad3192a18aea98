#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "server/library/folder.hpp"
#include "server/library/music_index.hpp"

namespace sendspind {

/// What the scans that were started together share. Any thread.
struct ScanRound {
    using Watch = std::function<void(const std::string& folder)>;

    ScanRound(std::shared_ptr<MusicIndex> its_index, Watch its_watch)
        : index{std::move(its_index)}, watch{std::move(its_watch)} {}

    const std::shared_ptr<MusicIndex> index;
    const Watch watch;
    std::vector<std::string> folders;  ///< all the music folders; set before a scan starts
    std::atomic<bool> has_dropped_others{false};
    std::atomic<std::size_t> files{0};  ///< that have been passed
};

struct ScanResult {
    std::shared_ptr<std::vector<Passage>> new_music;  ///< or null; the index has it on the disk
    std::pair<std::int64_t, std::int64_t> counts;     ///< as MusicIndex gives them
    bool began_afresh = false;                        ///< so the other folders are missing
};

/// Brings the index of one music folder up to date, and reads only the folders within that have
/// changed. What lay in one that cannot be read now stays in the index, since a share may come
/// back. Blocks until `stop` is set.
ScanResult scan_folder(ScanRound& round, const std::string& folder, bool is_optional,
                       const std::atomic<bool>& stop);

}  // namespace sendspind
