#include "base/system/daemon.hpp"

#include <pthread.h>
#include <sched.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include <algorithm>
#include <csignal>
#include <thread>

#include "base/error.hpp"
#include "base/log.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

/// How long a peer that is not reading can hold up our exit.
constexpr Duration kGoodbyeTimeout = 1s;

/// Process 1 of a container inherits every orphan there, such as a hook's background job. They
/// come to the first thread, and a hook that is being waited for is another thread's child.
void reap_orphans() {
    while (waitpid(-1, nullptr, WNOHANG | __WNOTHREAD) > 0) {
    }
}

}  // namespace

Fd prepare_process() {
    std::signal(SIGPIPE, SIG_IGN);
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGUSR1, SIGCHLD}) {
        sigaddset(&signals, signal);
    }
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return Fd{check_errno(signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC), "signalfd")};
}

void serve(EventLoop& loop, const Fd& signals, ServiceManager& manager,
           const DaemonActions& actions) {
    Timer give_up{loop, [&] { loop.quit(); }};
    const auto on_signal = [&](unsigned) {
        signalfd_siginfo info{};
        if (read(signals.get(), &info, sizeof info) != sizeof info) return;
        if (info.ssi_signo == SIGCHLD) return reap_orphans();
        if (info.ssi_signo == SIGUSR1)
            return fmt::print(stderr, "status: {}\n", printable(actions.status()));
        if (give_up.running()) return;
        if (info.ssi_signo == SIGHUP && actions.reload) return actions.reload();
        manager.stopping();
        give_up.start(kGoodbyeTimeout);
        actions.shut_down([&] { loop.quit(); });
    };
    const Watch watch{loop, signals.get(), EPOLLIN, on_signal};
    loop.run();
}

void exit_leaving_threads() noexcept {
    log::write(log::Level::warning, "exiting without waiting for a disk that does not answer");
    // Closing a file on a dead FUSE mount waits beyond any signal, and an exit closes them all. So
    // a child shares our table of descriptors, and is the one that waits. It frees the lowest
    // first, which are the ports and the lock that the next server needs.
    const long descriptors = sysconf(_SC_OPEN_MAX);
    if (syscall(SYS_clone, CLONE_FILES | SIGCHLD, 0L, 0L, 0L, 0L) == 0) {
        for (int fd = 0; fd < std::min(descriptors, 65536L); ++fd) close(fd);
    }
    _exit(0);
}

void exit_at_the_latest_in(Duration time) {
    std::thread{[time] {
        std::this_thread::sleep_for(time);
        exit_leaving_threads();
    }}.detach();
}

void complain(std::string_view program, const std::string& text) {
    for (const std::string_view line : split(text, '\n')) {
        if (log::goes_to_journal()) {
            log::write(log::Level::error, line);
        } else {
            fmt::print(stderr, "{}: {}\n", program, printable(line));
        }
    }
}

}  // namespace sendspind
