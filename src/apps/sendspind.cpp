#include <malloc.h>
#include <pthread.h>
#include <sys/epoll.h>
#include <sys/signalfd.h>

#include <csignal>
#include <sstream>

#include "apps/sendspind_command_line.hpp"
#include "apps/sendspind_reload.hpp"
#include "apps/service_manager.hpp"
#include "bus/bus_service.hpp"
#include "output/make_output.hpp"

namespace sendspind {
namespace {

constexpr int kExitFailure = 1;
constexpr int kExitUsage = 2;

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

void run(const Overrides& overrides, const Options& options) {
    log::set_level(options.log_level);
    if (!options.file.empty()) log::info("read {}", options.file.string());
    keep_address_space_small();
    const Fd signals = take_signals();
    EventLoop loop;
    Zone zone{loop, options.zone};
    const BusService bus{loop, zone, options.bus, options.instance};

    Reloader reloader{loop, zone, overrides, options};
    ServiceManager manager{loop, [&] { return zone.summary(); }, [&] { return zone.responsive(); }};
    zone.observe([&] { manager.update_status(); });

    Timer give_up{loop, [&] { loop.quit(); }};
    const Watch watch{loop, signals.get(), EPOLLIN, [&](unsigned) {
                          signalfd_siginfo info{};
                          if (read(signals.get(), &info, sizeof info) != sizeof info) return;
                          if (info.ssi_signo == SIGUSR1) {
                              fmt::print(stderr, "status: {}\n", printable(zone.status().text()));
                          } else if (info.ssi_signo == SIGHUP) {
                              if (!give_up.running()) reloader.reload();
                          } else if (!give_up.running()) {
                              manager.stopping();
                              give_up.start(kGoodbyeTimeout);
                              zone.shut_down([&] { loop.quit(); });
                          }
                      }};
    loop.run();
}

void print_settings(const Options& options) {
    if (options.file.empty()) {
        for (const auto& place : config_places(options.instance)) {
            fmt::print("# There is no {}\n", printable(place.string()));
        }
    } else {
        fmt::print("# {} has no mistakes\n", printable(options.file.string()));
    }
    for (const auto& [key, value] : options.given) {
        fmt::print("{} = \"{}\"\n", key, printable(value));
    }
}

void print_outputs() {
    const auto outputs = list_outputs();
    for (const OutputName& output : outputs) {
        fmt::print("{:<36}  {}\n", printable(output.name), printable(output.description));
    }
    if (std::ranges::none_of(outputs, &OutputName::is_card)) {
        fmt::print(stderr, "sendspind: found no sound card; only the group audio may see them\n");
    }
}

/// Each line of `text` is a mistake of the user's.
void complain(const std::string& text) {
    std::istringstream lines{text};
    for (std::string line; std::getline(lines, line);) {
        if (log::goes_to_journal()) {
            log::write(log::Level::error, line);
        } else {
            fmt::print(stderr, "sendspind: {}\n", printable(line));
        }
    }
}

int act(int argc, const char* const* argv) {
    using Action = CommandLine::Action;
    CommandLine line;
    Options options;
    try {
        line = parse_command_line(argc, argv);
        if (line.action == Action::run || line.action == Action::check_config) {
            options = load_options(line.overrides);
        }
    } catch (const BadInput& error) {
        complain(error.what());
        return kExitUsage;
    }
    if (line.action == Action::run) run(line.overrides, options);
    if (line.action == Action::check_config) print_settings(options);
    if (line.action == Action::list_outputs) print_outputs();
    return 0;
}

}  // namespace
}  // namespace sendspind

int main(int argc, char** argv) {
    using namespace sendspind;
    try {
        return act(argc, argv);
    } catch (const std::exception& error) {
        log::write(log::Level::error, error.what());
        return kExitFailure;
    }
}
