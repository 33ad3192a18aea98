#pragma once

#include <sys/types.h>

#include <functional>
#include <system_error>
#include <thread>

namespace sendspind {

/// What the system refused the audio thread. Empty codes mean granted.
struct RealtimeRefusals {
    std::error_code priority;
    std::error_code locked_memory;
};

/// Starts `body` on a SCHED_FIFO thread whose stack is already touched, and locks the pages that
/// the process uses. Where that is refused, the thread runs all the same.
std::thread start_realtime_thread(std::function<void()> body, RealtimeRefusals& refusals);

/// The same for a library's thread. One that is real-time already keeps its priority.
RealtimeRefusals make_realtime(pid_t thread) noexcept;

/// Whether that thread, or with 0 the calling one, has a real-time policy.
bool is_realtime(pid_t thread) noexcept;

/// For callbacks from libraries, which must not log there.
bool on_realtime_thread() noexcept;

/// Names the calling thread for ps and top. At most 15 characters.
void name_thread(const char* name) noexcept;

}  // namespace sendspind
