#pragma once

#include <map>
#include <string>

#include "base/system/state_files.hpp"
#include "server/house/group_id.hpp"
#include "server/queue/play_queue.hpp"

namespace sendspind {

/// The newest format of the server's state.
inline constexpr int kServerStateFormat = 2;
/// Where format 1 keeps its one queue.
inline constexpr const char* kFormat1QueueFile = "queue.json";

/// Keeps each group's queue in a file of its own, as a list of edits, so that an edit costs what it
/// changes. A file is written afresh when its queue is cleared, and at a start if it is mostly
/// history. Control thread.
class QueueStore : NonMovable {
public:
    /// Blocks on the disk. A queue in format 1 belongs to `format_1_group`.
    QueueStore(StateFiles& files, const GroupId& format_1_group);

    /// The groups whose queues were loaded, and have not been taken.
    [[nodiscard]] std::vector<GroupId> loaded() const;
    /// A new one, if none was loaded.
    PlayQueue take(const GroupId& group);
    /// `queue` has just made `edit`.
    void record(const GroupId& group, const PlayQueue& queue, const JsonObject& edit);
    /// The two groups have exchanged their queues.
    void exchange(const GroupId& first, const GroupId& second);
    void remove(const GroupId& group);

private:
    void load(const std::string& name);
    void migrate(const GroupId& group);
    void rewrite(const GroupId& group, const PlayQueue& queue);

    StateFiles& files_;
    std::map<GroupId, std::string> names_;
    std::map<GroupId, PlayQueue> loaded_;
    bool has_migrated_ = false;
    std::int64_t last_number_ = 0;
};

}  // namespace sendspind
