#include <malloc.h>

#include "base/system/daemon.hpp"
#include "base/system/realtime.hpp"
#include "bus/server/server_service.hpp"
#include "config/command_line.hpp"
#include "config/reloader.hpp"
#include "config/server_options.hpp"
#include "server/api/records.hpp"
#include "server/web/web_remote.hpp"

namespace sendspind {
namespace {

/// Jobs run on whichever thread is free. With a heap for each thread, what one long queue had freed
/// would be of no use to the next, and a few of them would take 400 MB.
void share_one_heap() noexcept {
    use_one_heap();
    // NOLINTBEGIN(concurrency-mt-unsafe): there are no threads yet
    mallopt(M_MMAP_THRESHOLD, 1 << 20);  // so that a large buffer goes straight back to the system
    mallopt(M_TRIM_THRESHOLD, 4 << 20);
    mallopt(M_MXFAST,
            0);  // or small blocks would be merged later, all at once, with the heap locked
    // NOLINTEND(concurrency-mt-unsafe)
}

void serve_house(const ServerOptions& options, const Overrides& overrides) {
    // A few albums are in the queue and the library before the server says that it is ready.
    constexpr Duration kLongestSettling = 1s;
    const Fd signals = prepare_process();
    EventLoop loop;
    Server server{loop, options.server};
    server.settle(kLongestSettling);
    std::optional<WebRemote> web;
    if (options.web.port)
        web.emplace(loop, server, options.server.clients.network.bind, options.web);
    const ServerService bus{loop, server, options.bus};
    Reloader<ServerOptions> reloader{
        loop, overrides, options, load_server_options,
        [&](const ServerOptions& wanted) { server.reconfigure(wanted.server); }};

    ServiceManager manager{loop, [&] { return summary_of(server); }, [] { return true; }};
    server.observe({[&] { manager.update_status(); }});
    const auto shut_down = [&](auto done) {
        exit_at_the_latest_in(1700ms);
        server.shut_down(std::move(done));
    };
    serve(loop, signals, manager,
          {.status = [&] { return summary_of(server); },
           .reload = [&] { reloader.reload(); },
           .shut_down = shut_down});
}

void run(const ServerOptions& options, const Overrides& overrides) {
    log::set_level(options.log_level);
    if (!options.file.empty()) log::info("read {}", options.file.string());
    share_one_heap();
    serve_house(options, overrides);
    if (!Jobs::wait_for_all(300ms)) exit_leaving_threads();
}

int act(int argc, const char* const* argv) {
    using Action = CommandLine::Action;
    CommandLine line;
    ServerOptions options;
    try {
        ServerOptions trial;
        line = parse_command_line(
            argc, argv, settings_of(trial),
            {.name = kServerProgram,
             .purpose = "Plays files, radio and live inputs to Sendspin players, in sync.",
             .takes_paths = true});
        if (line.action != Action::none) options = load_server_options(line.overrides);
    } catch (const BadInput& error) {
        complain(kServerProgram, error.what());
        return kExitUsage;
    }
    if (line.action == Action::run) run(options, line.overrides);
    if (line.action == Action::check_config)
        print_settings(options.file, config_places(kServerProgram), options.given);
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
