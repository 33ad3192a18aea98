#pragma once

#include <atomic>
#include <functional>

#include "base/event/event_loop.hpp"

namespace sendspind {

/// Tells when music has come to or gone from some folders, once the copying has paused. It cannot
/// see what another computer does to a network share. Control thread.
class FolderWatch : NonMovable {
public:
    FolderWatch(EventLoop& loop, std::function<void()> on_change);

    /// Not the folders within it. Any thread.
    void add(const std::string& folder) noexcept;

private:
    void read();

    std::function<void()> on_change_;
    Fd inotify_;
    std::optional<Watch> watch_;
    std::atomic<bool> warned_{false};
    LocalTime first_change_;  // since it last told
    Timer quiet_;
};

}  // namespace sendspind
