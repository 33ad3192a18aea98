#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>

#include "base/event/event_loop.hpp"
#include "net/listener.hpp"

struct MHD_Connection;
struct MHD_Daemon;

namespace sendspind {

struct HttpRequest {
    /// By its name in lower case. Empty if there is none.
    [[nodiscard]] std::string header(const std::string& name) const {
        const auto found = headers.find(name);
        return found != headers.end() ? found->second : "";
    }

    std::string method;
    std::string path;
    std::string peer;  ///< its numeric address
    std::map<std::string, std::string> headers;
    std::map<std::string, std::string> query;
    std::string body;
};

struct HttpResponse {
    unsigned status = 200;
    std::string type;
    std::string body;
};

class HttpServer;

/// One request, and the way to answer it, now or later. Once the browser or the server has gone,
/// answering does nothing. Control thread.
class HttpExchange : NonMovable {
public:
    HttpExchange(HttpServer& server, MHD_Connection* connection)
        : server_{server}, connection_{connection} {}

    void respond(HttpResponse response);
    /// Answers with a body that push() adds to, until end().
    void begin_stream(std::string type);
    /// Replaces any earlier text that has not begun to go out.
    void push(std::string text);
    void end();
    [[nodiscard]] bool gone() const noexcept { return connection_ == nullptr; }

    HttpRequest request;

private:
    friend class HttpServer;
    void suspend();
    void resume();

    HttpServer& server_;
    MHD_Connection* connection_;
    bool handed_over_ = false;
    bool suspended_ = false;
    std::optional<HttpResponse> response_;
    bool streams_ = false;
    bool ended_ = false;
    std::string sending_;
    std::string pushed_;
};

/// HTTP/1.1 by libmicrohttpd, on our loop. Control thread.
class HttpServer : NonMovable {
public:
    static constexpr std::size_t kMaxBodyBytes = 8 << 10;
    static constexpr unsigned kMaxConnections = 128;
    static constexpr unsigned kMaxConnectionsOfOne = 32;
    static constexpr Duration kIdleTime = 30s;

    /// It must not throw.
    using OnRequest = std::function<void(const std::shared_ptr<HttpExchange>&)>;

    /// `host` and `port` are as for a Listener. Throws std::runtime_error.
    HttpServer(EventLoop& loop, const std::string& host, int port, OnRequest on_request);
    ~HttpServer();

    [[nodiscard]] Address address() const { return listener_.address(); }

private:
    friend class HttpExchange;
    struct Callbacks;
    void run();

    OnRequest on_request_;
    Listener listener_;
    std::map<MHD_Connection*, std::shared_ptr<HttpExchange>> exchanges_;
    MHD_Daemon* daemon_ = nullptr;
    std::optional<Watch> watch_;
    Timer run_;
};

}  // namespace sendspind
