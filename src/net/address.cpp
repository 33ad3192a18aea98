#include "net/address.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>

#include <array>
#include <cstring>

namespace sendspind {

std::optional<Address> Address::parse(const std::string& host, int port) {
    const addrinfo hints{.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (getaddrinfo(host.c_str(), std::to_string(port).c_str(), &hints, &found) != 0) {
        return std::nullopt;
    }
    Address address{.size = found->ai_addrlen};
    std::memcpy(&address.storage, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return address;
}

std::string Address::host() const {
    constexpr std::string_view kMapped = "::ffff:";
    std::array<char, NI_MAXHOST> text{};
    getnameinfo(get(), size, text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
    const std::string_view host = text.data();
    const bool mapped = host.starts_with(kMapped) && host.find('.') != std::string_view::npos;
    return std::string{host.substr(mapped ? kMapped.size() : 0)};
}

int Address::port() const noexcept {
    // The port lies at the same offset in both families.
    return ntohs(reinterpret_cast<const sockaddr_in*>(&storage)->sin_port);
}

std::string join_host_port(const std::string& host, int port) {
    const bool bracketed = host.find(':') != std::string::npos;
    return bracketed ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

}  // namespace sendspind
