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
/// the process uses. Where limits refuse the priority, RealtimeKit is asked for it. Where that
/// is refused too, the thread runs all the same.
std::thread start_realtime_thread(std::function<void()> body, RealtimeRefusals& refusals);

/// The same for a library's thread. One that is real-time already keeps its priority.
RealtimeRefusals make_realtime(pid_t thread) noexcept;

/// Puts the calling thread ahead of ordinary programs, if that is allowed. It stays behind every
/// real-time thread.
void raise_priority_a_little() noexcept;

/// Keeps the calling thread from interrupting another when it wakes.
void lower_priority_a_little() noexcept;

/// The limit on locked memory counts address space, used or not, and glibc would reserve 64 MiB of
/// that for each thread's heap. Call this before there are threads.
void use_one_heap() noexcept;

/// Enough for a room with the default settings.
inline constexpr std::size_t kUsualMemlockMib = 256;

/// A memlock limit that would do for this process as it is now. The limit counts address space.
std::size_t memlock_needed_mib();

/// For callbacks from libraries, which must not log there.
bool on_realtime_thread() noexcept;

/// Names the calling thread for ps and top. At most 15 characters.
void name_thread(const char* name) noexcept;

}  // namespace sendspind
