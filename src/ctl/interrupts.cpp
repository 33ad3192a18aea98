#include "ctl/interrupts.hpp"

#include <sys/signalfd.h>

#include <algorithm>
#include <csignal>

#include "base/error.hpp"

namespace sendspind::ctl {

Interrupts::Interrupts() {
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaddset(&signals, signal);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    signals_ = Fd{check_errno(signalfd(-1, &signals, SFD_CLOEXEC), "signalfd")};
}

void Interrupts::wait(std::vector<pollfd> sources, std::optional<LocalTime> deadline) {
    int timeout_ms = -1;
    if (deadline) {
        const Duration left = std::max(*deadline - LocalClock::now(), Duration::zero());
        timeout_ms = static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(left).count());
    }
    sources.push_back({signals_.get(), POLLIN, 0});
    const int ready = poll(sources.data(), sources.size(), timeout_ms);
    if (errno != EINTR) check_errno(ready, "poll");
    raised_ = raised_ || sources.back().revents != 0;
}

}  // namespace sendspind::ctl
