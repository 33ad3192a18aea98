#include "base/system/daemon.hpp"
#include "bus/server/server_service.hpp"
#include "config/command_line.hpp"
#include "config/server_options.hpp"

namespace sendspind {
namespace {

void run(const ServerOptions& options) {
    log::set_level(options.log_level);
    if (!options.file.empty()) log::info("read {}", options.file.string());
    const Fd signals = prepare_process();
    EventLoop loop;
    Server server{loop, options.server};
    std::optional<WebRemote> web;
    if (options.web.port)
        web.emplace(loop, server, options.server.clients.network.bind, options.web);
    const ServerService bus{loop, server, web ? &*web : nullptr, options.bus};

    ServiceManager manager{loop, [&] { return server.summary(); }, [] { return true; }};
    server.observe({[&] { manager.update_status(); }});
    serve(loop, signals, manager,
          {.status = [&] { return server.summary(); },
           .shut_down = [&](auto done) { server.shut_down(std::move(done)); }});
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
             .paths_key = "music"});
        if (line.action != Action::none) options = load_server_options(line.overrides);
    } catch (const BadInput& error) {
        complain(kServerProgram, error.what());
        return kExitUsage;
    }
    if (line.action == Action::run) run(options);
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
