#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "base/event/jobs.hpp"
#include "base/refusal.hpp"
#include "server/library/folder_watch.hpp"
#include "server/library/scanner.hpp"

namespace sendspind {

struct LibraryStatus {
    bool scanning = false;
    std::int64_t scanned = 0;  ///< files, by the present scan or else the last
    std::int64_t scans = 0;    ///< of a folder, that have ended
    // As of the last scan.
    std::int64_t tracks = 0;
    std::int64_t left_out = 0;
};

/// The index of the music folders. It keeps that up to date, answers queries and tells of changes,
/// and knows nothing of queues or groups. A folder that hangs holds up no other. Control thread.
class Library : NonMovable {
public:
    struct Events {
        std::function<void()> on_change;
        /// Tracks that have come since their folder was last scanned to its end, in the order to
        /// play. None is told twice, so a first scan or a lost index tells of nothing.
        std::function<void(std::shared_ptr<const std::vector<Passage>>)> on_new_music;
    };

    Library(EventLoop& loop, std::filesystem::path index_file, Events events);

    /// Scans these absolute paths, and forgets all others. Those of `if_folders` that are no
    /// folders are passed over in silence.
    void set_folders(const std::vector<std::string>& folders,
                     const std::vector<std::string>& if_folders);
    /// Each folder now, or after its scan that is running.
    void rescan();

    /// Calls `ask` with the index on another thread, and then `then` as Jobs does.
    template <typename Ask, typename Then>
    void query(Ask ask, Then then) {
        constexpr std::size_t kMaxQueries = 256;
        if (queries_.size() >= kMaxQueries)
            throw Refusal{Refusal::Kind::limit, "too many requests are waiting for the index"};
        queries_.run(
            [index = index_, ask = std::move(ask)](const Abandoned&) { return ask(*index); },
            std::move(then));
    }

    [[nodiscard]] bool has_folders() const noexcept { return !folders_.empty(); }
    [[nodiscard]] bool is_music_folder(const std::string& path) const {
        return folders_.contains(path);
    }
    [[nodiscard]] const LibraryStatus& status() const noexcept { return status_; }

private:
    struct Folder {
        bool is_optional = false;
        bool is_due = false;
        Jobs::Ticket scan;  ///< while one is running
    };

    void start_scans();
    void on_scanned(const std::string& path, std::future<ScanResult> result);
    void show_progress();

    Events events_;
    std::shared_ptr<MusicIndex> index_;
    std::map<std::string, Folder> folders_;
    std::shared_ptr<ScanRound> round_;
    LibraryStatus status_;
    LocalTime logged_at_;
    FolderWatch watch_;
    Timer progress_;
    Jobs scans_;
    Jobs queries_;
};

/// The absolute path in its one spelling: with no dots, and no slash at its end.
std::string plain_path(const std::string& path);

}  // namespace sendspind
