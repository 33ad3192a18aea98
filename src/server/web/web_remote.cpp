#include "server/web/web_remote.hpp"

#include <utility>

#include "base/system/environment.hpp"
#include "base/text/text.hpp"
#include "net/http/json_api.hpp"
#include "server/api/records.hpp"
#include "server/web/page.hpp"

namespace sendspind {
namespace {

/// Changes that come together are sent together.
constexpr Duration kPushDelay = 30ms;
/// For the buffers and the positions, and so that a browser can tell a dead connection.
constexpr Duration kPushInterval = 2s;

HttpResponse response_of(const Record& results) {
    if (!results.has("jpeg")) return {200, "application/json", results.json().text()};
    const auto& jpeg = results.get<Bytes>("jpeg");
    return {jpeg.empty() ? 204U : 200U, "image/jpeg", std::string{as_text(jpeg)}};
}

}  // namespace

WebRemote::WebRemote(EventLoop& loop, Server& server, const std::string& bind,
                     const WebSettings& settings)
    : server_{server},
      guard_{host_name(), settings.hosts},
      http_{
          loop, bind, settings.port.value_or(0),
          [this](const auto& exchange) { with_http_errors(*exchange, [&] { route(exchange); }); }},
      push_{loop, [this] { push_state(); }} {
    const auto shut_out_listeners = [this] {
        for (const auto& listener : std::exchange(listeners_, {})) listener->end();
    };
    server_.observe({.on_change = [this] { on_change(); }, .on_new_token = shut_out_listeners});
    server_.web_links = [this] { return links(); };
    log::info("the web remote is on port {}; `sendspinctl server web` prints its link",
              http_.address().port());
}

std::vector<std::string> WebRemote::links() const {
    const Address address = http_.address();
    std::vector<std::string> hosts{address.host()};
    if (hosts[0] == "::" || hosts[0] == "0.0.0.0") {
        hosts = own_ipv4_addresses();
        hosts.push_back(hosts.empty() ? "localhost"
                                      : std::string{split(host_name(), '.')[0]} + ".local");
    }
    // A browser keeps what follows the # to itself, so the token is in no request's line.
    for (std::string& host : hosts)
        host = fmt::format("http://{}/#token={}", join_host_port(host, address.port()),
                           server_.store().web_token());
    return hosts;
}

void WebRemote::route(const std::shared_ptr<HttpExchange>& exchange) {
    const HttpRequest& request = exchange->request;
    guard_.check(request, LocalClock::now());
    const bool is_get = request.method == "GET";
    if (const PageFile* file = page_file(request.path);
        file != nullptr && (is_get || request.method == "HEAD"))
        return exchange->respond({.type = file->type, .body = std::string{file->text}});

    RequestGuard::check_token(request, server_.store().web_token());
    if (is_get && request.path == "/events") {
        exchange->begin_stream("text/event-stream");
        listeners_.push_back(exchange);
        return on_change();
    }
    for (const Command& command : server_commands()) {
        if (command.signature.route == nullptr) continue;
        const std::vector<std::string_view> words = split(command.signature.route, ' ');
        if (words[1] != request.path) continue;
        if (words[0] != request.method) throw HttpError{405, fmt::format("it takes {}", words[0])};
        return call(command, exchange);
    }
    throw HttpError{404, fmt::format("there is no {}", quote(request.path))};
}

void WebRemote::call(const Command& command, const std::shared_ptr<HttpExchange>& exchange) {
    Record arguments = read_arguments(exchange->request, command.signature.in);
    arguments.append(read_arguments(exchange->request, command.signature.options));
    if (command.scope == Command::Scope::group)
        arguments.append(read_arguments(exchange->request, "group:s"));
    execute(command, Access::manage, {server_, std::move(arguments)},
            [exchange](const Record& results, const std::exception_ptr& refusal) {
                with_http_errors(*exchange, [&] {
                    if (refusal) std::rethrow_exception(refusal);
                    exchange->respond(response_of(results));
                });
            });
}

void WebRemote::on_change() {
    if (listeners_.empty() || push_is_soon_) return;
    push_is_soon_ = true;
    push_.start(kPushDelay);
}

void WebRemote::push_state() {
    push_is_soon_ = false;
    std::erase_if(listeners_, [](const auto& listener) { return listener->gone(); });
    if (listeners_.empty()) return;
    const std::string event = fmt::format("data: {}\n\n", state_record(server_).json().text());
    for (const auto& listener : listeners_) listener->push(event);
    push_.start(kPushInterval);
}

}  // namespace sendspind
