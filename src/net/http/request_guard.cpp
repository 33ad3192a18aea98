#include "net/http/request_guard.hpp"

#include <algorithm>

#include "base/text/text.hpp"
#include "crypto/crypto.hpp"

namespace sendspind {

RequestGuard::RequestGuard(const std::string& host_name, std::vector<std::string> further_hosts)
    : names_{std::move(further_hosts)} {
    const std::string full = lower_case(host_name);
    names_.insert(names_.end(), {"localhost", full});
    // No stranger can have a name in these domains lead here.
    for (const char* domain : {"", ".local", ".lan", ".home", ".home.arpa", ".internal"})
        names_.push_back(full.substr(0, full.find('.')) + domain);
}

/// A site can make its own name lead to our address. It cannot make the browser send another name.
bool RequestGuard::is_our_name(const std::string& host) const {
    const bool bracketed = host.starts_with('[');
    std::string name =
        bracketed ? host.substr(1, host.find(']') - 1) : host.substr(0, host.find(':'));
    if (name.ends_with('.')) name.pop_back();
    return Address::parse(name, 0) || std::ranges::count(names_, name) > 0;
}

void RequestGuard::check(const HttpRequest& request, LocalTime now) {
    constexpr std::size_t kMaxAddresses = 1024;
    if (rates_.size() == kMaxAddresses) rates_.clear();
    if (!rates_.try_emplace(request.peer, kBurst, kInterval).first->second.admit(now))
        throw HttpError{429,
                        fmt::format("there may be at most {} requests a second", 1s / kInterval)};
    const std::string host = lower_case(request.header("host"));
    if (!is_our_name(host))
        throw HttpError{403, fmt::format("{} is not a name of this server; add it with --web-host",
                                         quote(host))};
    const std::string origin = lower_case(request.header("origin"));
    if (request.headers.contains("origin") && origin != "http://" + host &&
        origin != "https://" + host)
        throw HttpError{403, "another site may not use this server"};
}

void RequestGuard::check_token(const HttpRequest& request, const std::string& token) {
    const std::string given = request.header("authorization");
    constexpr std::string_view kScheme = "bearer ";
    if (lower_case(given.substr(0, kScheme.size())) != kScheme ||
        !equal_secrets(as_bytes(given).subspan(kScheme.size()), as_bytes(token)))
        throw HttpError{401, "it takes the token that `sendspinctl server web` prints"};
}

}  // namespace sendspind
