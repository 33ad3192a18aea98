#pragma once

#include <exception>
#include <functional>
#include <memory>
#include <vector>

#include "base/event/jobs.hpp"
#include "server/house/house.hpp"
#include "server/queue/queue_files.hpp"

namespace sendspind {

/// Passages on their way into a queue, which takes all of them or none.
struct Addition {
    enum class When { last, next, now, replace };

    /// On another thread, it gives the passages, or none to leave the queue alone. It gets the
    /// queue as it then is, and may edit that.
    std::function<std::vector<Passage>(PlayQueue&)> passages;
    When when = When::last;
    /// A shuffled queue mixes them with all that is still to come, and not just among themselves.
    bool mixes_in = false;
    QueueFiles::IfDiskFails policy = QueueFiles::IfDiskFails::refuse;
};

inline constexpr std::array kWhenNames{"last", "next", "now", "replace"};

/// The only way to change a queue. Each change is made and stored on another thread, in the order
/// in which they were asked for, and only then handed to its group. So one that fails has changed
/// nothing, and even the largest takes none of the players' time. Control thread.
///
/// Each function throws Refusal if too many are waiting.
class QueueEditor : NonMovable {
public:
    /// Gets null once the change is stored and in force, or else what it was refused with.
    using Done = std::function<void(std::exception_ptr)>;
    using Added = std::function<void(std::exception_ptr, std::vector<std::uint32_t> ids)>;

    /// Blocks on the disk, and gives the groups their queues. `house` must outlive it.
    QueueEditor(EventLoop& loop, House& house, const ServerStore& store,
                std::function<void()> on_change);

    void edit(const GroupId& group, QueueFiles::Edit edit, Done done);
    void add(const GroupId& group, Addition addition, Added added);
    void clear(const GroupId& group, Done done);
    void undo(const GroupId& group, Done done);
    void transfer(const GroupId& from, const GroupId& to, Done done);

    /// Removes the journals of the groups that are no longer listed, beyond a limit.
    void drop_unused();
    /// A clause for each thing that is wrong with the stored queues.
    [[nodiscard]] std::vector<std::string> problems() const;

private:
    using Stored = std::vector<StoredQueue>;

    void change(std::function<Stored(QueueFiles&)> store, std::function<void(Stored&)> apply,
                Done done);
    Group& group_of(const StoredQueue& stored);
    [[nodiscard]] QueuePosition place_of(const GroupId& group);

    House& house_;
    std::shared_ptr<QueueFiles> files_;  // the jobs'
    std::vector<std::string> problems_at_start_;
    std::string disk_failure_;  // of the last change
    std::function<void()> on_change_;
    log::Limiter failures_{3, 10min};
    Jobs jobs_;
};

}  // namespace sendspind
