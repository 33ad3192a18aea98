#pragma once

#include "server/web/api.hpp"

namespace sendspind {

/// The page for phones, and the API behind it. It must not outlive its server. Control thread.
class WebRemote : NonMovable {
public:
    /// `bind` is numeric, or empty for every address. Throws if it cannot listen.
    WebRemote(EventLoop& loop, Server& server, const std::string& bind, WebSettings settings);

    /// With the token, for each of our addresses. The likeliest to reach a phone is first.
    [[nodiscard]] std::vector<std::string> links() const;
    /// Shuts out every browser that has the old one.
    void renew_token();

private:
    void on_request(const std::shared_ptr<HttpExchange>& exchange) noexcept;
    void route(const std::shared_ptr<HttpExchange>& exchange);
    void on_change();
    void push_state();
    void send_cover(const ApiCall& call);
    void render(const std::string& path, int size, const std::shared_ptr<HttpExchange>& exchange);

    Server& server_;
    WebSettings settings_;
    RequestGuard guard_;
    JsonParser parser_;
    HttpServer http_;
    std::vector<std::shared_ptr<HttpExchange>> listeners_;  // to /events
    Timer push_;
    bool push_is_soon_ = false;
    int covers_waiting_ = 0;
    Mailbox mailbox_;
    Worker painter_;
};

}  // namespace sendspind
