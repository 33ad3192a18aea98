#include "base/system/realtime.hpp"

#include <malloc.h>
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <fstream>
#include <future>

#include "base/system/rtkit.hpp"

namespace sendspind {
namespace {

/// Below the kernel's interrupt threads (50), which deliver our periods and packets.
constexpr int kPriority = 45;
constexpr int kRaisedNice = -5;

thread_local bool is_realtime_thread = false;

[[gnu::noinline]] void touch_stack() noexcept {
    std::array<volatile char, 64 << 10> stack;
    for (std::size_t at = 0; at < stack.size(); at += 1024) stack[at] = 0;
}

bool is_realtime(pid_t thread) noexcept {
    const int policy = sched_getscheduler(thread) & ~SCHED_RESET_ON_FORK;
    return policy == SCHED_FIFO || policy == SCHED_RR;
}

int raise_priority(pid_t thread) noexcept {
    if (is_realtime(thread)) return 0;
    const auto ask = [&](rlim_t priority) {
        const sched_param wanted{.sched_priority = static_cast<int>(priority)};
        return sched_setscheduler(thread, SCHED_FIFO, &wanted) == 0 ? 0 : errno;
    };
    const int error = ask(kPriority);
    if (error == 0) return 0;
    rlimit limit{};
    getrlimit(RLIMIT_RTPRIO, &limit);
    if (limit.rlim_cur > 0 && ask(std::min<rlim_t>(limit.rlim_cur, kPriority)) == 0) return 0;
    return ask_rtkit_for_realtime(thread, kPriority) ? 0 : error;
}

}  // namespace

std::thread start_realtime_thread(std::function<void()> body, RealtimeRefusals& refusals) {
    std::promise<RealtimeRefusals> answer;
    auto answered = answer.get_future();
    std::thread thread{[body = std::move(body), answer = std::move(answer)]() mutable {
        name_thread("audio");
        is_realtime_thread = true;
        touch_stack();
        answer.set_value(make_realtime(gettid()));
        body();
    }};
    refusals = answered.get();
    return thread;
}

RealtimeRefusals make_realtime(pid_t thread) noexcept {
    const int error = raise_priority(thread);
    // ONFAULT keeps the unused parts of libraries out of memory. Not FUTURE: that would make
    // allocations fail once they pass the limit.
    const bool locked = mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
    return {{error, std::generic_category()}, {locked ? 0 : errno, std::generic_category()}};
}

void raise_priority_a_little() noexcept {
    const pid_t thread = gettid();
    if (getpriority(PRIO_PROCESS, thread) <= kRaisedNice) return;
    if (setpriority(PRIO_PROCESS, thread, kRaisedNice) != 0)
        ask_rtkit_for_nice(thread, kRaisedNice);
}

void lower_priority_a_little() noexcept {
    const sched_param none{};
    pthread_setschedparam(pthread_self(), SCHED_BATCH, &none);
}

void use_one_heap() noexcept {
    mallopt(M_ARENA_MAX, 1);  // NOLINT(concurrency-mt-unsafe): there are no threads yet
}

std::size_t memlock_needed_mib() {
    constexpr std::size_t kYetToComeMib = 48;  // for buffers, and threads with 8 MiB of stack each
    std::size_t pages = 0;
    std::ifstream{"/proc/self/statm"} >> pages;
    const std::size_t mapped_mib = pages / ((std::size_t{1} << 20U) / sysconf(_SC_PAGESIZE));
    return std::max(kUsualMemlockMib, std::bit_ceil(mapped_mib + kYetToComeMib));
}

bool on_realtime_thread() noexcept {
    return is_realtime_thread;
}

void name_thread(const char* name) noexcept {
    pthread_setname_np(pthread_self(), name);
}

}  // namespace sendspind
