#include "net/address.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netpacket/packet.h>

#include <array>
#include <cstring>
#include <span>

#include "base/handle.hpp"

namespace sendspind {
namespace {

Handle<ifaddrs, freeifaddrs> list_interfaces() noexcept {
    ifaddrs* first = nullptr;
    return Handle<ifaddrs, freeifaddrs>{getifaddrs(&first) == 0 ? first : nullptr};
}

int family_of(const ifaddrs& entry) noexcept {
    return entry.ifa_addr != nullptr ? entry.ifa_addr->sa_family : AF_UNSPEC;
}

}  // namespace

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

std::vector<std::string> own_ipv4_addresses() {
    std::vector<std::string> wired_or_wireless;
    std::vector<std::string> others;
    const auto all = list_interfaces();
    for (const ifaddrs* entry = all.get(); entry != nullptr; entry = entry->ifa_next) {
        if (family_of(*entry) != AF_INET || (entry->ifa_flags & (IFF_LOOPBACK | IFF_UP)) != IFF_UP)
            continue;
        Address address{.size = sizeof(sockaddr_in)};
        std::memcpy(&address.storage, entry->ifa_addr, address.size);
        const std::string_view name = entry->ifa_name;
        (name.starts_with('e') || name.starts_with("wl") ? wired_or_wireless : others)
            .push_back(address.host());
    }
    wired_or_wireless.insert(wired_or_wireless.end(), others.begin(), others.end());
    return wired_or_wireless;
}

std::string interface_with(const std::string& host) {
    const auto all = list_interfaces();
    for (const ifaddrs* entry = all.get(); entry != nullptr; entry = entry->ifa_next) {
        const int family = family_of(*entry);
        if (family != AF_INET && family != AF_INET6) continue;
        Address address;
        address.size = family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6);
        std::memcpy(&address.storage, entry->ifa_addr, address.size);
        // An address on loopback, as routers have, is reached through the other interfaces.
        if (address.host() == host && (entry->ifa_flags & IFF_LOOPBACK) == 0)
            return entry->ifa_name;
    }
    return {};
}

std::string mac_address_of(const std::string& interface) {
    constexpr std::size_t kMacBytes = 6;
    const auto all = list_interfaces();
    for (const ifaddrs* entry = all.get(); entry != nullptr; entry = entry->ifa_next) {
        if (family_of(*entry) != AF_PACKET || entry->ifa_name != interface) continue;
        const auto* link = reinterpret_cast<const sockaddr_ll*>(entry->ifa_addr);
        if (link->sll_halen == kMacBytes)
            return fmt::format("{:02x}",
                               fmt::join(std::span{link->sll_addr}.first(kMacBytes), ":"));
    }
    return {};
}

std::string join_host_port(const std::string& host, int port) {
    const bool bracketed = host.find(':') != std::string::npos;
    return bracketed ? fmt::format("[{}]:{}", host, port) : fmt::format("{}:{}", host, port);
}

}  // namespace sendspind
