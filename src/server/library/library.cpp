#include "server/library/library.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "base/text/text.hpp"

namespace sendspind {

std::string plain_path(const std::string& path) {
    std::filesystem::path plain;
    // Two dots stay, since what they lead to depends on the links before them.
    for (const std::filesystem::path& name : std::filesystem::path{path}) {
        if (!name.empty() && name != ".") plain /= name;
    }
    return plain;
}

Library::Library(EventLoop& loop, std::filesystem::path index_file, Events events)
    : events_{std::move(events)},
      index_{std::make_shared<MusicIndex>(std::move(index_file))},
      watch_{loop, [this] { rescan(); }},
      progress_{loop, [this] { show_progress(); }},
      scans_{loop, {1, 32}},
      queries_{loop} {}

void Library::set_folders(const std::vector<std::string>& folders,
                          const std::vector<std::string>& if_folders) {
    std::map<std::string, Folder> wanted;
    for (const std::string& path : if_folders) wanted[plain_path(path)].is_optional = true;
    for (const std::string& path : folders) wanted[plain_path(path)].is_optional = false;
    // A folder within another is scanned as a part of that.
    for (const auto& entry : wanted) {
        if (entry.first == "/") continue;
        wanted.erase(wanted.lower_bound(entry.first + '/'), wanted.lower_bound(entry.first + '0'));
    }
    for (auto& [path, folder] : folders_) {
        if (wanted.contains(path)) {
            wanted[path].scan = folder.scan;
        } else if (folder.scan) {
            *folder.scan = true;
        }
    }
    folders_ = std::move(wanted);
    rescan();
    if (!folders_.empty()) return;
    status_ = {.scans = status_.scans + 1};
    query([](MusicIndex& index) { index.keep_only({}); }, [](std::future<void>) {});
}

void Library::rescan() {
    for (auto& entry : folders_) entry.second.is_due = true;
    start_scans();
}

void Library::start_scans() {
    const auto round = std::make_shared<ScanRound>(index_, watch_.adder());
    for (const auto& entry : folders_) round->folders.push_back(entry.first);
    for (auto& entry : folders_) {
        const std::string& path = entry.first;
        Folder& folder = entry.second;
        if (folder.scan || !folder.is_due) continue;
        folder.is_due = false;
        round_ = round;
        logged_at_ = LocalClock::now();
        folder.scan = scans_.run(
            [round, path, is_optional = folder.is_optional](const Abandoned& stop) {
                return scan_folder(*round, path, is_optional, stop);
            },
            [this, path](std::future<ScanResult> result) { on_scanned(path, std::move(result)); });
    }
    show_progress();
}

void Library::show_progress() {
    status_.scanning = std::ranges::any_of(
        folders_, [](const auto& entry) { return entry.second.scan != nullptr; });
    const auto scanned = static_cast<std::int64_t>(round_ ? round_->files.load() : 0);
    if (status_.scanning) progress_.start(250ms);
    if (status_.scanning && scanned != status_.scanned && LocalClock::now() - logged_at_ > 10s) {
        log::info("scanning the music: {} files so far", scanned);
        logged_at_ = LocalClock::now();
    }
    status_.scanned = scanned;
    events_.on_change();
}

void Library::on_scanned(const std::string& path, std::future<ScanResult> result) {
    folders_.at(path).scan = nullptr;
    ++status_.scans;
    try {
        const ScanResult scan = result.get();
        if (scan.counts != std::pair{status_.tracks, status_.left_out}) {
            std::tie(status_.tracks, status_.left_out) = scan.counts;
            std::string left_out;
            if (status_.left_out > 0)
                left_out = fmt::format(
                    ", and {} things that are left out: see `sendspinctl server library`",
                    status_.left_out);
            log::info("the music folders have {} tracks{}", status_.tracks, left_out);
        }
        if (scan.new_music) events_.on_new_music(scan.new_music);
        for (auto& [other, folder] : folders_) {
            if (scan.began_afresh && other != path) folder.is_due = true;
        }
    } catch (const std::exception& error) {
        log::warning("cannot scan {}: {}", quote(path), error.what());
    }
    const auto is_due = [](const auto& entry) { return entry.second.is_due && !entry.second.scan; };
    if (std::ranges::any_of(folders_, is_due)) return start_scans();
    show_progress();
}

}  // namespace sendspind
