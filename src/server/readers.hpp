#pragma once

#include "base/event/disk_jobs.hpp"

namespace sendspind {

/// The threads that read music for the whole house. Control thread.
///
/// Each limit on threads is how many reads of one disk may hang before further ones wait for them.
struct Readers : NonMovable {
    explicit Readers(EventLoop& loop)
        : playing{loop, {64, 64}},
          coming{loop, {2, 32}},
          covers{loop, {1, 32}},
          folders{loop, {1, 32}} {}

    DiskJobs playing;  ///< the passage that each group is mixing
    DiskJobs coming;   ///< those after it
    DiskJobs covers;   ///< one at a time, since a large one takes much memory
    DiskJobs folders;  ///< what a command has named
};

}  // namespace sendspind
