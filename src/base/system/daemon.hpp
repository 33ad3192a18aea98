#pragma once

#include "base/system/service_manager.hpp"

/// What the lives of both daemons have in common.
namespace sendspind {

inline constexpr int kExitFailure = 1;
inline constexpr int kExitUsage = 2;

/// Call it before any thread starts, so that all of them inherit its settings. Returns a signalfd.
Fd prepare_process();

struct DaemonActions {
    std::function<std::string()> status;                   ///< for SIGUSR1
    std::function<void()> reload;                          ///< for SIGHUP
    std::function<void(std::function<void()>)> shut_down;  ///< calls back when it is done
};

/// Runs the loop until a signal ends it.
void serve(EventLoop& loop, const Fd& signals, ServiceManager& manager,
           const DaemonActions& actions);

/// Ends the process with success though some threads hang in a read, and runs no destructor.
[[noreturn]] void exit_leaving_threads() noexcept;
/// Does that after a while, whatever the process is waiting for by then.
void exit_at_the_latest_in(Duration time);

/// Each line of `text` is a mistake of the user's.
void complain(std::string_view program, const std::string& text);

}  // namespace sendspind
