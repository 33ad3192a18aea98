#include "server/library/folder_watch.hpp"

#include <sys/epoll.h>
#include <sys/inotify.h>

#include <atomic>
#include <cstring>

#include "base/log.hpp"
#include "base/size.hpp"
#include "server/library/folder.hpp"

namespace sendspind {
namespace {

constexpr Duration kQuietTime = 2s;
constexpr Duration kLongestDelay = 60s;

}  // namespace

FolderWatch::FolderWatch(EventLoop& loop, std::function<void()> on_change)
    : on_change_{std::move(on_change)},
      inotify_{std::make_shared<Fd>(inotify_init1(IN_NONBLOCK | IN_CLOEXEC))},
      quiet_{loop, [this] { on_change_(); }} {
    if (*inotify_) watch_.emplace(loop, inotify_->get(), EPOLLIN, [this](unsigned) { read(); });
}

std::function<void(const std::string&)> FolderWatch::adder() const {
    return [inotify = inotify_](const std::string& folder) {
        constexpr std::uint32_t kEvents =
            IN_CREATE | IN_DELETE | IN_MOVE | IN_MODIFY | IN_ATTRIB | IN_ONLYDIR;
        static std::atomic<bool> has_warned{false};
        if (inotify_add_watch(inotify->get(), folder.c_str(), kEvents) >= 0) return;
        if ((errno != ENOSPC && errno != EBADF) || has_warned.exchange(true)) return;
        log::write(log::Level::warning,
                   "not all music folders can be watched: raise the limits in fs.inotify, or run "
                   "`sendspinctl server rescan` after adding music");
    };
}

void FolderWatch::read() {
    std::array<char, 8192> bytes{};
    const ssize_t size = ::read(inotify_->get(), bytes.data(), bytes.size());
    bool matters = false;
    inotify_event event{};
    for (std::size_t at = 0; size > 0 && at < to_size(size); at += sizeof event + event.len) {
        std::memcpy(&event, &bytes[at], sizeof event);
        const FileKind kind = kind_of_file(event.len > 0 ? &bytes[at + sizeof event] : "");
        // Something unknown may be a folder or a link to one, or else a log that is always growing.
        matters = matters || (event.mask & IN_ISDIR) != 0 ||
                  (kind == FileKind::unknown ? (event.mask & IN_MODIFY) == 0
                                             : kind != FileKind::companion);
    }
    if (!matters) return;
    const LocalTime now = LocalClock::now();
    if (!quiet_.running()) first_change_ = now;
    quiet_.start(std::min(now + kQuietTime, first_change_ + kLongestDelay));
}

}  // namespace sendspind
