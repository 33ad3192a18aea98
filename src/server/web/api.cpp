#include "server/web/api.hpp"

#include "base/text/charset.hpp"
#include "base/text/text.hpp"

namespace sendspind {

ApiCall::ApiCall(std::shared_ptr<HttpExchange> exchange, JsonParser& parser, Server& served,
                 const WebSettings& web)
    : server{served}, settings{web}, exchange_{std::move(exchange)} {
    const HttpRequest& request = exchange_->request;
    if (request.method == "POST") body_ = parser.parse(request.body.empty() ? "{}" : request.body);
}

bool ApiCall::has(const char* name) const {
    return body_ ? body_->find(name).has_value() : exchange_->request.query.contains(name);
}

std::string ApiCall::text(const char* name) const {
    if (body_) return std::string{(*body_)[name].string()};
    if (!has(name)) throw BadInput{"{} is missing", name};
    return to_utf8(exchange_->request.query.at(name));
}

std::int64_t ApiCall::integer(const char* name, std::int64_t min, std::int64_t max) const {
    if (body_) return (*body_)[name].integer(min, max);
    const auto number = parse_integer(text(name));
    if (!number || *number < min || *number > max)
        throw BadInput{"{} is not a number from {} to {}", name, min, max};
    return *number;
}

bool ApiCall::flag(const char* name) const {
    return body_ ? (*body_)[name].boolean() : text(name) == "true";
}

Group& ApiCall::group() const {
    GroupList& groups = server.groups();
    return has("group") ? groups.at(groups.named(text("group"))) : groups.target();
}

void ApiCall::reply_to(HttpExchange& exchange, const JsonObject& json, unsigned status) {
    exchange.respond({status, "application/json", json.text()});
}

void ApiCall::refuse(HttpExchange& exchange, unsigned status, std::string_view cause) {
    reply_to(exchange, JsonObject{}.string("error", printable(cause)), status);
}

}  // namespace sendspind
