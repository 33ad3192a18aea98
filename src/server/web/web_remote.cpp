#include "server/web/web_remote.hpp"

#include <utility>

#include "base/system/environment.hpp"
#include "base/text/text.hpp"
#include "server/library/cover.hpp"
#include "server/web/page.hpp"

namespace sendspind {
namespace {

/// Changes that come together are sent together.
constexpr Duration kPushDelay = 30ms;
/// For the buffers and the positions, and so that a browser can tell a dead connection.
constexpr Duration kPushInterval = 2s;
constexpr int kMaxCoversWaiting = 32;

unsigned status_of(Refusal::Kind kind) noexcept {
    if (kind == Refusal::Kind::not_found) return 404;
    return kind == Refusal::Kind::limit ? 429 : 409;
}

}  // namespace

WebRemote::WebRemote(EventLoop& loop, Server& server, const std::string& bind, WebSettings settings)
    : server_{server},
      settings_{std::move(settings)},
      guard_{host_name(), settings_.hosts},
      http_{loop, bind, settings_.port.value_or(0),
            [this](const auto& exchange) { on_request(exchange); }},
      push_{loop, [this] { push_state(); }},
      mailbox_{loop} {
    server_.observe({[this] { on_change(); }});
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

void WebRemote::renew_token() {
    server_.store().renew_web_token();
    for (const auto& listener : std::exchange(listeners_, {})) listener->end();
}

void WebRemote::on_request(const std::shared_ptr<HttpExchange>& exchange) noexcept {
    try {
        route(exchange);
    } catch (const HttpError& error) {
        ApiCall::refuse(*exchange, error.status, error.what());
    } catch (const Refusal& error) {
        ApiCall::refuse(*exchange, status_of(error.kind), error.what());
    } catch (const BadInput& error) {
        ApiCall::refuse(*exchange, 400, error.what());
    } catch (const std::exception& error) {
        ApiCall::refuse(*exchange, 500, error.what());
    }
}

void WebRemote::route(const std::shared_ptr<HttpExchange>& exchange) {
    const HttpRequest& request = exchange->request;
    guard_.check(request, LocalClock::now());
    const bool is_get = request.method == "GET";
    if (const PageFile* file = page_file(request.path);
        file != nullptr && (is_get || request.method == "HEAD"))
        return exchange->respond({.type = file->type, .body = std::string{file->text}});

    RequestGuard::check_token(request, server_.store().web_token());
    const ApiCall call{exchange, parser_, server_, settings_};
    if (is_get && request.path == "/cover") return send_cover(call);
    if (is_get && request.path == "/events") {
        exchange->begin_stream("text/event-stream");
        listeners_.push_back(exchange);
        return on_change();
    }
    for (const std::span<const ApiRoute> routes : {control_routes(), music_routes()}) {
        const auto found = std::ranges::find(routes, request.path, &ApiRoute::path);
        if (found == routes.end()) continue;
        if (request.method != found->method)
            throw HttpError{405, fmt::format("it takes {}", found->method)};
        return found->handle(call);
    }
    throw HttpError{404, fmt::format("there is no {}", quote(request.path))};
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
    const std::string event =
        fmt::format("data: {}\n\n", describe_state(server_, settings_).text());
    for (const auto& listener : listeners_) listener->push(event);
    push_.start(kPushInterval);
}

void WebRemote::send_cover(const ApiCall& call) {
    const int size = call.has("size") ? static_cast<int>(call.integer("size", 16, 1024)) : 512;
    const auto& exchange = call.exchange();
    if (!call.has("track")) {
        const Group& group = call.group();
        const Passage* passage = group.find(group.transport().heard().place.id);
        return render(passage != nullptr && group.live().chosen() == nullptr ? passage->path : "",
                      size, exchange);
    }
    server_.collection().query(
        [id = call.integer("track"),
         draw = mailbox_.deferred<std::string>([this, size, exchange](const std::string& path) {
             render(path, size, exchange);
         })](MusicIndex& index) {
            const auto track = index.track(id);
            return [draw, path = track ? track->passage.path : ""] { draw(path); };
        },
        [exchange](const std::string& cause) { ApiCall::refuse(*exchange, 500, cause); });
}

void WebRemote::render(const std::string& path, int size,
                       const std::shared_ptr<HttpExchange>& exchange) {
    if (covers_waiting_ == kMaxCoversWaiting)
        return ApiCall::refuse(*exchange, 429, "too many covers are being made");
    ++covers_waiting_;
    const bool is_at_top = server_.collection().is_music_folder(path.substr(0, path.rfind('/')));
    painter_.submit([this, path, size, is_at_top, exchange] {
        HttpResponse response{.status = 204, .type = "image/jpeg"};
        try {
            response.body =
                as_text(render_cover(path, {.width = size, .height = size}, !is_at_top));
            if (!response.body.empty()) response.status = 200;
        } catch (const std::exception& error) {
            log::debug("the cover of {}: {}", quote(path), error.what());
        }
        mailbox_.post([this, exchange, response = std::move(response)] {
            --covers_waiting_;
            exchange->respond(response);
        });
    });
}

}  // namespace sendspind
