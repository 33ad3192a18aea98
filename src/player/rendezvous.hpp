#pragma once

#include "net/dialer.hpp"
#include "net/listener.hpp"
#include "net/mdns.hpp"

namespace sendspind {

/// How a room meets servers: it dials one, or looks for one, or else it listens.
struct Reach {
    std::optional<Url> server;
    std::optional<std::string> discover;  ///< a server's name, or empty for any
    std::string bind;                     ///< empty for every address
    int port = kPlayerPort;
    bool any_free_port = false;  ///< if `port` is taken, take the next that is free
    bool mdns = true;

    bool operator==(const Reach&) const = default;
};

/// Brings WebSockets to a room, in whichever way its Reach says. Control thread.
class Rendezvous : Pinned {
public:
    /// `peer` is the same for each connection to or from one host.
    using OnSocket = std::function<void(std::unique_ptr<WebSocket>, std::string peer)>;

    /// `on_change` is called when waiting_for() may have changed. Throws if it cannot listen, or
    /// is to discover in a build that cannot.
    Rendezvous(EventLoop& loop, WebSocketHub& hub, const Reach& reach, const std::string& name,
               OnSocket on_socket, std::function<void()> on_change);

    enum class Ending {
        after_admission,
        unusable,     ///< the server never got as far as that
        will_differ,  ///< nor did it, but the next connection goes differently
    };

    void on_ended(Ending ending);
    void set_name(const std::string& name);

    [[nodiscard]] bool listening() const noexcept { return listener_.has_value(); }
    [[nodiscard]] bool searching() const noexcept { return browser_ != nullptr; }
    /// 0 unless it listens.
    [[nodiscard]] int port() const;
    /// A clause on why it is not advertised or cannot look for servers, where it should. Or empty.
    [[nodiscard]] std::string mdns_problem() const;
    /// A sentence on why no server is connected.
    [[nodiscard]] std::string waiting_for() const;

private:
    void listen(EventLoop& loop, WebSocketHub& hub, const std::string& name);
    void on_dialled(std::unique_ptr<WebSocket> socket);
    /// Points the dialler at the servers that have been found.
    void aim();
    [[nodiscard]] std::string searching_for() const;

    Reach reach_;
    OnSocket on_socket_;
    std::function<void()> on_change_;
    std::optional<Listener> listener_;
    std::unique_ptr<Advertisement> advertisement_;
    std::optional<Dialer> dialer_;
    std::unique_ptr<Browser> browser_;
    std::vector<Sighting> candidates_;      // what the dialler is aimed at
    std::optional<Sighting> last_;          // the server last connected to
    std::vector<std::string> passed_over_;  // instances that were unusable, the latest last
    Timer loyalty_;                         // while it runs, no other server will do
};

}  // namespace sendspind
