#include "base/event/disk_jobs.hpp"

#include <mntent.h>

#include <array>
#include <cstdio>

#include "base/handle.hpp"

namespace sendspind {

Jobs& DiskJobs::on(std::string_view path) {
    if (LocalClock::now() >= stale_at_) read_mount_points();
    const std::string within = std::string{path} + '/';
    std::string longest;
    for (const std::string& point : mount_points_) {
        if (point.size() > longest.size() && within.starts_with(point)) longest = point;
    }
    return lines_.try_emplace(longest, loop_, limits_).first->second;
}

void DiskJobs::read_mount_points() {
    stale_at_ = LocalClock::now() + 10s;
    mount_points_ = {"/"};
    const Handle<FILE, endmntent> table{setmntent("/proc/self/mounts", "re")};
    mntent entry{};
    std::array<char, 8192> space{};
    while (table && getmntent_r(table.get(), &entry, space.data(), space.size()) != nullptr)
        mount_points_.push_back(std::string{entry.mnt_dir} + '/');
}

}  // namespace sendspind
