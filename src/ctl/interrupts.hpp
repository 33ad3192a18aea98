#pragma once

#include <poll.h>

#include <optional>
#include <vector>

#include "base/handle.hpp"
#include "base/time.hpp"

namespace sendspind::ctl {

/// Holds back SIGINT, SIGTERM and SIGHUP for the rest of the process, so that a command which waits
/// can tidy up after itself.
class Interrupts {
public:
    Interrupts();

    /// Sleeps until one of `sources` is ready, the `deadline` passes, or any signal comes.
    void wait(std::vector<pollfd> sources, std::optional<LocalTime> deadline);

    /// Whether wait() has seen one of the three.
    [[nodiscard]] bool raised() const noexcept { return raised_; }

private:
    Fd signals_;
    bool raised_ = false;
};

}  // namespace sendspind::ctl
