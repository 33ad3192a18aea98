#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "server/library/passage.hpp"
#include "server/queue/play_queue.hpp"

namespace sendspind {

struct Gathered {
    std::vector<Passage> passages;      ///< in the order to play
    std::vector<std::string> problems;  ///< a line for each thing that was left out, up to a limit
};

/// Expands folders, playlists and cue sheets. `paths` are what the operator has named: absolute
/// paths, or URLs. Only those, and the playlists among them, can give a URL. Blocks on the disk,
/// until `stop` is set or it has `enough`.
///
/// Each passage gets `timing`, except the tracks of a cue sheet. A file that is given any is not
/// split.
Gathered gather(const std::vector<std::string>& paths, const std::atomic<bool>& stop,
                const Timing& timing = {}, std::size_t enough = kLongestQueue);

}  // namespace sendspind
