#pragma once

#include <memory>
#include <string>
#include <vector>

#include "net/http/request_guard.hpp"
#include "server/api/api.hpp"
#include "server/web/web_settings.hpp"

namespace sendspind {

/// The page for phones, and the adapter behind it that gives the server's commands to the web. It
/// must not outlive its server. Control thread.
class WebRemote : NonMovable {
public:
    /// `bind` is numeric, or empty for every address. Throws if it cannot listen.
    WebRemote(EventLoop& loop, Server& server, const std::string& bind,
              const WebSettings& settings);

private:
    /// With the token, for each of our addresses. The likeliest to reach a phone is first.
    [[nodiscard]] std::vector<std::string> links() const;
    void route(const std::shared_ptr<HttpExchange>& exchange);
    void call(const Command& command, const std::shared_ptr<HttpExchange>& exchange);
    void on_change();
    void push_state();

    Server& server_;
    RequestGuard guard_;
    HttpServer http_;
    std::vector<std::shared_ptr<HttpExchange>> listeners_;  // to /events
    Timer push_;
    bool push_is_soon_ = false;
};

}  // namespace sendspind
