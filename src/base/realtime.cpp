#include "base/realtime.hpp"

#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>

#include <algorithm>
#include <array>

namespace sendspind {
namespace {

/// Below the kernel's interrupt threads (50), which deliver our periods and packets.
constexpr int kPriority = 45;

thread_local bool is_realtime_thread = false;

[[gnu::noinline]] void touch_stack() noexcept {
    std::array<volatile char, 64 << 10> stack;
    for (std::size_t at = 0; at < stack.size(); at += 1024) stack[at] = 0;
}

int raise_priority(pthread_t thread) noexcept {
    sched_param wanted{.sched_priority = kPriority};
    const int error = pthread_setschedparam(thread, SCHED_FIFO, &wanted);
    rlimit limit{};
    if (error == 0 || getrlimit(RLIMIT_RTPRIO, &limit) != 0 || limit.rlim_cur == 0) return error;
    wanted.sched_priority = static_cast<int>(std::min<rlim_t>(limit.rlim_cur, kPriority));
    return pthread_setschedparam(thread, SCHED_FIFO, &wanted);
}

}  // namespace

std::thread start_realtime_thread(std::function<void()> body, RealtimeRefusals& refusals) {
    std::thread thread{[body = std::move(body)] {
        name_thread("audio");
        is_realtime_thread = true;
        touch_stack();
        body();
    }};
    refusals.priority = {raise_priority(thread.native_handle()), std::generic_category()};
    // ONFAULT keeps the unused parts of libraries out of memory. Not FUTURE: that would make
    // allocations fail once they pass the limit.
    const bool locked = mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
    refusals.locked_memory = {locked ? 0 : errno, std::generic_category()};
    return thread;
}

bool on_realtime_thread() noexcept {
    return is_realtime_thread;
}

void name_thread(const char* name) noexcept {
    pthread_setname_np(pthread_self(), name);
}

}  // namespace sendspind
