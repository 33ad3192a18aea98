#pragma once

#include <condition_variable>
#include <deque>

#include "base/event/mailbox.hpp"
#include "base/event/worker.hpp"
#include "server/library/scanner.hpp"

namespace sendspind {

struct LibraryStatus {
    bool scanning = false;
    std::int64_t scanned = 0;  ///< files, by the present scan or else the last
    std::int64_t scans = 0;    ///< that have ended
    // As of the last scan.
    std::int64_t tracks = 0;
    std::int64_t left_out = 0;

    bool operator==(const LibraryStatus&) const = default;
};

/// The music that the server was started with. It keeps the index of the folders among those paths
/// up to date, on threads of its own. Control thread.
class Library : NonMovable {
public:
    class Owner {
    public:
        virtual ~Owner() = default;
        /// Whether the next scan should tell of everything, and not just of what is new.
        [[nodiscard]] virtual bool wants_everything() const = 0;
        virtual void on_found(ScanFindings findings) = 0;
        /// Calls `done` once all that was found has been dealt with.
        virtual void on_scanned(std::function<void()> done) = 0;
        virtual void on_change() = 0;
    };

    /// `paths` are absolute, or URLs.
    Library(EventLoop& loop, const std::vector<std::string>& paths,
            std::filesystem::path index_file, Owner& owner);
    ~Library() { stop_ = true; }

    /// Now, or after the scan that is running.
    void rescan();
    /// Blocks until the scan has ended, or for that long. The owner is told what there is by then.
    void wait_for_scan(Duration longest);

    /// Calls `ask` on another thread, and then the function that it returns on this one. `ask`
    /// must not throw anything but DatabaseError, which leads to `on_error`.
    void query(std::function<std::function<void()>(MusicIndex&)> ask,
               std::function<void(const std::string&)> on_error);

    [[nodiscard]] bool has_paths() const noexcept { return !paths_.empty(); }
    /// Whether it is one of the paths.
    [[nodiscard]] bool is_music_folder(const std::string& path) const;
    [[nodiscard]] const LibraryStatus& status() const noexcept { return status_; }

private:
    void start_scan();
    // These are on the scanner's thread.
    void scan(bool everything) noexcept;
    void scan_once(bool everything);
    void hand_over(std::function<void()> task, bool is_last);

    void take_over();
    void on_findings(ScanFindings findings);
    void on_scan_ended(std::pair<std::int64_t, std::int64_t> counts);

    std::vector<std::string> paths_;
    std::filesystem::path index_file_;
    Owner& owner_;
    LibraryStatus status_;
    bool scan_wanted_ = false;
    LocalTime logged_at_;
    MusicIndex index_;
    bool index_is_open_ = false;  // the scanner's
    FolderWatch watch_;

    std::mutex mutex_;
    std::condition_variable handed_over_;
    std::deque<std::function<void()>> tasks_;  // for the control thread
    bool scan_has_ended_ = false;

    std::atomic<bool> stop_{false};
    Mailbox mailbox_;
    Worker scanner_;
    Worker reader_;
};

}  // namespace sendspind
