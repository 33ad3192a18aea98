#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "base/event/jobs.hpp"

namespace sendspind {

/// One line of jobs for each mounted disk or share, so that those that wait for a dead one hold up
/// none of the others. Control thread.
class DiskJobs : NonMovable {
public:
    DiskJobs(EventLoop& loop, Jobs::Limits of_each) : loop_{loop}, limits_{of_each} {}

    /// It goes by the letters of the path, since following a link could hang. URLs share one line.
    Jobs& on(std::string_view path);

private:
    void read_mount_points();

    EventLoop& loop_;
    Jobs::Limits limits_;
    std::vector<std::string> mount_points_;  // each ends with a slash
    LocalTime stale_at_;
    std::map<std::string, Jobs> lines_;  // by mount point
};

}  // namespace sendspind
