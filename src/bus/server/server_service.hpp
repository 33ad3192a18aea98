#pragma once

#include "bus/choice.hpp"
#include "server/server.hpp"
#include "server/web/web_remote.hpp"

namespace sendspind {

/// Serves the server on D-Bus, whenever there is a bus. The loop must not run once this is gone.
/// Control thread.
class ServerService : NonMovable {
public:
    /// `web` is null if there is no web remote.
    ServerService(EventLoop& loop, Server& server, WebRemote* web, BusChoice choice);
    ~ServerService();

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace sendspind
