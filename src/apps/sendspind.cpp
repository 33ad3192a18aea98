#include <malloc.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>

#include <csignal>

#include "apps/sendspind_options.hpp"

namespace sendspind {
namespace {

/// How long a server that is not reading can hold up our exit.
constexpr Duration kGoodbyeTimeout = 1s;

/// Before any thread starts, so that all of them inherit the mask.
Fd take_signals() {
    std::signal(SIGPIPE, SIG_IGN);
    sigset_t signals;
    sigemptyset(&signals);
    for (const int signal : {SIGINT, SIGTERM, SIGHUP, SIGUSR1}) sigaddset(&signals, signal);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    return Fd{check_errno(signalfd(-1, &signals, SFD_NONBLOCK | SFD_CLOEXEC), "signalfd")};
}

/// The limit on locked memory counts address space, used or not. By default each thread would
/// take 64 MiB of that for its heap and 8 MiB for its stack.
void keep_address_space_small() {
    mallopt(M_ARENA_MAX, 1);  // NOLINT(concurrency-mt-unsafe): no threads yet
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, std::size_t{512} << 10U);
    pthread_setattr_default_np(&attributes);
    pthread_attr_destroy(&attributes);
}

void run(const Options& options) {
    log::set_level(options.log_level);
    keep_address_space_small();
    const Fd signals = take_signals();
    EventLoop loop;
    Zone zone{loop, options.zone};

    Timer give_up{loop, [&] { loop.quit(); }};
    const Watch watch{loop, signals.get(), EPOLLIN, [&](unsigned) {
                          signalfd_siginfo info{};
                          if (read(signals.get(), &info, sizeof info) != sizeof info) return;
                          if (info.ssi_signo == SIGUSR1) {
                              fmt::print(stderr, "status: {}\n", printable(zone.status().text()));
                          } else if (!give_up.running()) {
                              give_up.start(kGoodbyeTimeout);
                              zone.shut_down([&] { loop.quit(); });
                          }
                      }};
    loop.run();
}

}  // namespace
}  // namespace sendspind

int main(int argc, char** argv) {
    using namespace sendspind;
    try {
        const auto parsed = parse_options(argc, argv);
        if (const int* exit_code = std::get_if<int>(&parsed)) return *exit_code;
        run(std::get<Options>(parsed));
        return 0;
    } catch (const std::exception& error) {
        log::write(log::Level::error, error.what());
        return kExitFailure;
    }
}
