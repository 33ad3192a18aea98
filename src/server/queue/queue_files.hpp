#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/handle.hpp"
#include "server/queue/group_id.hpp"
#include "server/queue/play_queue.hpp"

namespace sendspind {

/// The state folder has refused a write. The message is a clause.
class DiskFailure : public std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A group's queue as it has just been stored.
struct StoredQueue {
    GroupId group;
    PlayQueue queue;
    bool can_undo = false;
    QueuePosition place;  ///< after an undo, where that queue had been
    std::string problem;  ///< a clause, if it could not be stored after all
};

/// Makes every change to a queue, first on the disk. Each queue is a journal of edits in a file of
/// its own, and the file of the queue that it has replaced is kept for undoing. docs/state.md has
/// the format.
///
/// Everything blocks. A change that throws has changed nothing, and one that returns outlasts a
/// power cut. One thread at a time.
class QueueFiles : NonMovable {
public:
    /// It gets a copy, and may throw.
    using Edit = std::function<void(PlayQueue&)>;
    enum class IfDiskFails { refuse, go_on };
    /// What formats 1 and 2 keep in playback.json.
    struct Earlier {
        GroupId target;
        std::string paths_digest;
    };

    /// Throws if a later release wrote a file.
    QueueFiles(std::filesystem::path folder, const Earlier& earlier);
    [[nodiscard]] std::vector<StoredQueue> all() const;
    /// A clause for each file that could not be read at the start.
    [[nodiscard]] const std::vector<std::string>& problems() const noexcept { return problems_; }

    StoredQueue edit(const GroupId& group, const Edit& edit, IfDiskFails policy);
    /// Sets the queue aside with its `place`, and has `fill` edit an empty one.
    StoredQueue replace(const GroupId& group, QueuePosition place, const Edit& fill,
                        IfDiskFails policy);
    /// Exchanges the queue and the one that was set aside.
    StoredQueue undo(const GroupId& group, QueuePosition place);
    /// Replaces the second group's queue with the first's, and that with an empty one.
    std::vector<StoredQueue> transfer(const GroupId& from, QueuePosition from_place,
                                      const GroupId& to, QueuePosition to_place);
    void remove(const GroupId& group);

private:
    static constexpr std::size_t kMaxJournalBytes = 128 << 20;

    struct Undo {
        std::int64_t number = 0;
        QueuePosition place;
    };
    struct Journal {
        std::int64_t number = 0;  ///< of its file; 0 until it has one
        std::optional<GroupId> group;
        PlayQueue queue;
        std::optional<Undo> undo;
        std::vector<std::uint32_t> obsolete;  ///< the files that it has left no use for
        std::int64_t format = 0;
        std::size_t bytes = 0;  ///< of its file; 0 if that must be written afresh
    };

    // In queue_files_reading.cpp, with the constructor.
    void load(std::int64_t number, const Earlier& earlier);
    void migrate_format_1(const GroupId& group);
    [[nodiscard]] Journal read(std::int64_t number) const;
    void read_line(Json line, Journal& journal) const;

    void write(Journal& journal);
    void append(Journal& journal, const std::string& lines);
    [[nodiscard]] Journal journal_of(const GroupId& group) const;
    [[nodiscard]] Journal successor_of(const GroupId& group, QueuePosition place) const;
    void write_successor(Journal& next);
    void check_memory(const Journal& next) const;
    StoredQueue adopt(Journal next, std::string problem = {});
    void remove_file(std::int64_t number) const noexcept;
    [[nodiscard]] std::filesystem::path path_of(std::int64_t number) const;

    std::filesystem::path folder_;
    std::map<GroupId, Journal> journals_;
    std::int64_t last_number_ = 0;
    std::vector<std::string> problems_;
};

}  // namespace sendspind
