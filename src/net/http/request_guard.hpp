#pragma once

#include <map>

#include "base/event/rate_limit.hpp"
#include "net/http/http_server.hpp"

namespace sendspind {

/// A request that is refused with that HTTP status.
class HttpError : public std::runtime_error {
public:
    HttpError(unsigned code, const std::string& message)
        : std::runtime_error{message}, status{code} {}
    unsigned status;
};

/// Decides which requests are heard. It does no I/O. Refusals throw HttpError. Control thread.
class RequestGuard {
public:
    static constexpr int kBurst = 300;
    static constexpr Duration kInterval = 20ms;

    /// `host_name` is this machine's. `further_hosts` are in lower case.
    RequestGuard(const std::string& host_name, std::vector<std::string> further_hosts);

    /// For every request: its rate, that it means us by Host, and that no other site has caused it.
    void check(const HttpRequest& request, LocalTime now);
    static void check_token(const HttpRequest& request, const std::string& token);

private:
    [[nodiscard]] bool is_our_name(const std::string& host) const;

    std::vector<std::string> names_;
    std::map<std::string, RateLimit> rates_;  // by address
};

}  // namespace sendspind
