#pragma once

#include <span>

#include "base/refusal.hpp"
#include "base/size.hpp"
#include "net/http/request_guard.hpp"
#include "server/server.hpp"
#include "server/web/web_settings.hpp"

namespace sendspind {

/// One request to the JSON API, which docs/web-api.md describes. Control thread.
///
/// Its arguments come from the query of a GET, or from the JSON body of a POST. Asking for one that
/// is missing or of the wrong type throws BadInput.
class ApiCall {
public:
    ApiCall(std::shared_ptr<HttpExchange> exchange, JsonParser& parser, Server& served,
            const WebSettings& web);

    [[nodiscard]] bool has(const char* name) const;
    [[nodiscard]] std::string text(const char* name) const;
    [[nodiscard]] std::int64_t integer(const char* name, std::int64_t min = 0,
                                       std::int64_t max = INT32_MAX) const;
    [[nodiscard]] bool flag(const char* name) const;
    /// The one that is named, or else the target.
    [[nodiscard]] Group& group() const;

    void reply(const JsonObject& json = {}) const { reply_to(*exchange_, json); }
    /// For answering later.
    [[nodiscard]] const std::shared_ptr<HttpExchange>& exchange() const noexcept {
        return exchange_;
    }
    static void reply_to(HttpExchange& exchange, const JsonObject& json, unsigned status = 200);
    static void refuse(HttpExchange& exchange, unsigned status, std::string_view cause);

    Server& server;
    const WebSettings& settings;

private:
    std::shared_ptr<HttpExchange> exchange_;
    std::optional<Json> body_;
};

struct ApiRoute {
    const char* method;
    const char* path;
    /// Answers, now or later, or throws BadInput, Refusal or HttpError.
    void (*handle)(const ApiCall&);
};

/// Playback, players and live inputs.
std::span<const ApiRoute> control_routes();
/// The music, and the queues.
std::span<const ApiRoute> music_routes();

/// All that the page shows, but for the lists of music.
JsonObject describe_state(Server& server, const WebSettings& settings);
JsonObject describe_track(const Track& track);
JsonObject describe_buffers(Server& server, const Group& group);

}  // namespace sendspind
