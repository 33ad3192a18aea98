#pragma once

#include <functional>

#include "api/record.hpp"
#include "api/signature.hpp"
#include "net/http/http_server.hpp"

namespace sendspind {

/// The arguments of a command, from the query of a GET or the JSON body of a POST. Those that are
/// not given are left out. Throws BadInput if one has the wrong type.
Record read_arguments(const HttpRequest& request, const Parameters& parameters);

/// Runs `action`. If that throws, it answers with the cause and a status to match.
void with_http_errors(HttpExchange& exchange, const std::function<void()>& action) noexcept;

}  // namespace sendspind
