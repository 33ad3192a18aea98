#include "server/library/library.hpp"

#include <utility>
#include "base/system/realtime.hpp"
#include "server/queue/gather.hpp"

namespace sendspind {

Library::Library(EventLoop& loop, const std::vector<std::string>& paths,
                 std::filesystem::path index_file, Owner& owner)
    : paths_{paths},
      index_file_{std::move(index_file)},
      owner_{owner},
      watch_{loop, [this] { rescan(); }},
      mailbox_{loop} {
    for (std::string& path : paths_) {
        while (!is_url(path) && path.size() > 1 && path.ends_with('/')) path.pop_back();
    }
}

bool Library::is_music_folder(const std::string& path) const {
    const auto plain = [](const std::string& one) {
        return (std::filesystem::path{one} / "").lexically_normal();
    };
    return std::ranges::count(paths_, plain(path), plain) > 0;
}

void Library::rescan() {
    scan_wanted_ = has_paths();
    if (scan_wanted_ && !status_.scanning) start_scan();
}

void Library::start_scan() {
    scan_wanted_ = false;
    status_.scanning = true;
    status_.scanned = 0;
    logged_at_ = LocalClock::now();
    scanner_.submit([this, everything = owner_.wants_everything()] { scan(everything); });
    owner_.on_change();
}

void Library::scan(bool everything) noexcept {
    lower_priority_a_little();
    std::pair<std::int64_t, std::int64_t> counts;
    // The third try has the index in memory.
    for (int tries = 0; tries < 3 && !stop_; ++tries) {
        try {
            if (tries > 0) index_.start_afresh();
            scan_once(everything);
            counts = index_.counts();
            break;
        } catch (const std::exception& error) {
            log::warning("making the index of the music anew: {}", error.what());
        }
    }
    hand_over([this, counts] { on_scan_ended(counts); }, true);
}

void Library::scan_once(bool everything) {
    // One that is not there may be a folder on a disk that comes later.
    const auto may_be_folder = [](const std::string& path) {
        std::error_code unknown;
        return !is_url(path) && (std::filesystem::is_directory(path, unknown) ||
                                 !std::filesystem::exists(path, unknown));
    };
    if (!index_is_open_ && std::ranges::any_of(paths_, may_be_folder)) {
        index_.open(index_file_);
        index_is_open_ = true;
    }
    Scanner scanner{
        index_, watch_, everything, stop_, [this](ScanFindings findings) {
            hand_over(
                [this, held = std::move(findings)]() mutable { on_findings(std::move(held)); },
                false);
        }};
    for (const std::string& path : paths_) {
        if (may_be_folder(path)) {
            scanner.scan(path);
        } else if (everything) {
            if (std::error_code unknown; std::filesystem::is_fifo(path, unknown))
                log::info(
                    "{} plays until its writer closes it; the setting live makes a FIFO that lasts",
                    path);
            Gathered gathered = gather({path}, stop_);
            for (const std::string& problem : gathered.problems) log::warning("{}", problem);
            scanner.pass_on(std::move(gathered.passages));
        }
    }
    scanner.finish();
}

void Library::hand_over(std::function<void()> task, bool is_last) {
    const std::scoped_lock lock{mutex_};
    tasks_.push_back(std::move(task));
    scan_has_ended_ = is_last;
    handed_over_.notify_one();
    mailbox_.post([this] { take_over(); });
}

void Library::take_over() {
    std::unique_lock lock{mutex_};
    const auto tasks = std::exchange(tasks_, {});
    lock.unlock();
    for (const auto& task : tasks) task();
}

void Library::wait_for_scan(Duration longest) {
    std::unique_lock lock{mutex_};
    handed_over_.wait_for(lock, longest, [this] { return scan_has_ended_ || !status_.scanning; });
    lock.unlock();
    take_over();
}

void Library::on_findings(ScanFindings findings) {
    status_.scanned = findings.files;
    if (LocalClock::now() - logged_at_ > 10s) {
        log::info("scanning the music: {} files so far", status_.scanned);
        logged_at_ = LocalClock::now();
    }
    owner_.on_found(std::move(findings));
    owner_.on_change();
}

void Library::on_scan_ended(std::pair<std::int64_t, std::int64_t> counts) {
    if (counts != std::pair{status_.tracks, status_.left_out}) {
        log::info(
            "the music folders have {} tracks{}", counts.first,
            counts.second > 0
                ? fmt::format(", and {} things that are left out: see `sendspinctl server library`",
                              counts.second)
                : "");
    }
    std::tie(status_.tracks, status_.left_out) = counts;
    owner_.on_scanned([this] {
        scanner_.submit([this] {
            try {
                index_.set_offered(true);
            } catch (const DatabaseError& error) {
                log::warning("cannot write the index of the music: {}", error.what());
            }
        });
        status_.scanning = false;
        ++status_.scans;
        scan_wanted_ ? start_scan() : owner_.on_change();
    });
}

void Library::query(std::function<std::function<void()>(MusicIndex&)> ask,
                    std::function<void(const std::string&)> on_error) {
    reader_.submit([this, ask = std::move(ask), on_error = std::move(on_error)]() mutable {
        try {
            if (!stop_) mailbox_.post(ask(index_));
        } catch (const DatabaseError& error) {
            mailbox_.post([on_error, text = fmt::format("cannot read the index of the music: {}",
                                                        error.what())] { on_error(text); });
        }
    });
}

}  // namespace sendspind
