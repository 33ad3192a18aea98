// Linked with --wrap, so that our own code's clock leaps ahead whenever the event loop would sleep.
// Sockets and libraries stay real, and on loopback they are done before the call returns.
#include <poll.h>
#include <sys/epoll.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <ctime>
#include <filesystem>
#include <fstream>
#include <string>

namespace {

constexpr int kLongestLeapMs = 100;
/// Real time for an event to come, before the loop counts as asleep.
constexpr timespec kGrace{0, 100'000};
std::atomic<long> leapt_ms{0};

/// Such as the one that looks up an address. On a busy machine it may wait milliseconds for a core
/// or the disk, which leaps would turn into seconds.
bool another_thread_is_runnable() {
    const std::string own = std::to_string(gettid());
    for (const auto& task : std::filesystem::directory_iterator{"/proc/self/task"}) {
        if (task.path().filename() == own) continue;
        std::string stat;
        std::getline(std::ifstream{task.path() / "stat"}, stat);
        if (stat.find(") R ") != std::string::npos || stat.find(") D ") != std::string::npos)
            return true;
    }
    return false;
}

}  // namespace

// NOLINTBEGIN(*-reserved-identifier,cert-dcl*,readability-identifier-naming): the linker's names
extern "C" {
int __real_clock_gettime(clockid_t clock, timespec* time);
int __real_epoll_wait(int epoll, epoll_event* events, int max, int timeout_ms);

int __wrap_clock_gettime(clockid_t clock, timespec* time) {
    const int result = __real_clock_gettime(clock, time);
    if (clock != CLOCK_MONOTONIC_RAW) return result;
    const long nanoseconds = time->tv_nsec + leapt_ms * 1'000'000;
    *time = {time->tv_sec + nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000};
    return result;
}

int __wrap_epoll_wait(int epoll, epoll_event* events, int max, int timeout_ms) {
    pollfd any{epoll, POLLIN, 0};
    // Asked first, since a thread that finishes later has left an event for ppoll() to see.
    const bool busy = timeout_ms != 0 && another_thread_is_runnable();
    if (timeout_ms != 0 && ppoll(&any, 1, &kGrace, nullptr) == 0 && !busy)
        leapt_ms += timeout_ms < 0 ? kLongestLeapMs : std::min(timeout_ms, kLongestLeapMs);
    return __real_epoll_wait(epoll, events, max, 0);
}
}
// NOLINTEND(*-reserved-identifier,cert-dcl*,readability-identifier-naming)
