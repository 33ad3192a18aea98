#pragma once

#include "config/common_options.hpp"
#include "server/server.hpp"
#include "server/web/web_settings.hpp"

namespace sendspind {

inline constexpr const char* kServerProgram = "sendspind-server";

struct ServerOptions {
    ServerConfig server;
    WebSettings web;
    BusChoice bus = BusChoice::automatic;
    log::Level log_level = log::Level::info;

    std::filesystem::path file;  ///< the configuration that was read, or empty
    SettingValues given;         ///< by the file and the flags together
};

/// The server's settings, which write to `options`.
SettingTable settings_of(ServerOptions& options);

/// The defaults, then the file, then the flags. Throws BadInput with a line for each mistake.
ServerOptions load_server_options(const Overrides& overrides);

/// The keys that differ between the two and that a running server cannot change.
std::vector<std::string> keys_needing_restart(const ServerOptions& running,
                                              const ServerOptions& wanted);

}  // namespace sendspind
