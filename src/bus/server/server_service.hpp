#pragma once

#include "bus/choice.hpp"
#include "server/server.hpp"

namespace sendspind {

/// Serves the server on D-Bus, whenever there is a bus. The loop must not run once this is gone.
/// Control thread.
class ServerService : NonMovable {
public:
    ServerService(EventLoop& loop, Server& server, BusChoice choice);
    ~ServerService();

private:
    struct State;
    std::unique_ptr<State> state_;
};

}  // namespace sendspind
