#include "net/http/json_api.hpp"

#include "base/refusal.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"
#include "net/http/request_guard.hpp"

namespace sendspind {

namespace {

Value value_in_body(Json json, const std::string& type) {
    if (type == "s") return std::string{json.string()};
    if (type == "b") return json.boolean();
    if (type == "d") return json.number();
    return json.integer();
}

Value value_in_query(const std::string& text, const Parameter& parameter) {
    if (parameter.type == "s") return to_utf8(text);
    if (const auto number = parse_integer(text)) return *number;
    throw BadInput{"{} is not a number", parameter.name};
}

unsigned status_of(Refusal::Kind kind) noexcept {
    if (kind == Refusal::Kind::not_found) return 404;
    return kind == Refusal::Kind::limit ? 429 : 409;
}

}  // namespace

Record read_arguments(const HttpRequest& request, const Parameters& parameters) {
    JsonParser parser;
    const bool has_body = request.method == "POST";
    const Json body = parser.parse(has_body && !request.body.empty() ? request.body : "{}");
    Record arguments;
    for (const Parameter& parameter : parameters) {
        const auto& [name, type] = parameter;
        if (type == "a{sv}") continue;
        if (const auto json = body.find(name)) arguments.add(name, value_in_body(*json, type));
        if (!has_body && request.query.contains(name))
            arguments.add(name, value_in_query(request.query.at(name), parameter));
    }
    return arguments;
}

void with_http_errors(HttpExchange& exchange, const std::function<void()>& action) noexcept {
    const auto refuse = [&](unsigned status, const char* cause) {
        exchange.respond(
            {status, "application/json", JsonObject{}.string("error", printable(cause)).text()});
    };
    try {
        action();
    } catch (const HttpError& error) {
        refuse(error.status, error.what());
    } catch (const Refusal& error) {
        refuse(status_of(error.kind), error.what());
    } catch (const BadInput& error) {
        refuse(400, error.what());
    } catch (const std::exception& error) {
        refuse(500, error.what());
    }
}

}  // namespace sendspind
