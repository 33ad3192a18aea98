#pragma once

#include <functional>
#include <memory>

#include "base/event/event_loop.hpp"

namespace sendspind {

/// Tells when music has come to or gone from some folders, once the copying has paused. It cannot
/// see what another computer does to a network share. Control thread.
class FolderWatch : NonMovable {
public:
    FolderWatch(EventLoop& loop, std::function<void()> on_change);

    /// Makes a function that watches a folder, but not those within it. That may block, can be
    /// called on any thread, and may outlive this object.
    [[nodiscard]] std::function<void(const std::string&)> adder() const;

private:
    void read();

    std::function<void()> on_change_;
    std::shared_ptr<Fd> inotify_;
    std::optional<Watch> watch_;
    LocalTime first_change_;  // since it last told
    Timer quiet_;
};

}  // namespace sendspind
