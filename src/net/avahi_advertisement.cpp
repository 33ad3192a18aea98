#include "net/avahi_advertisement.hpp"

#include <avahi-common/error.h>
#include <ifaddrs.h>
#include <net/if.h>
#include <netinet/in.h>

#include <algorithm>
#include <cstring>

#include "base/text.hpp"

namespace sendspind {
namespace {

/// Names to try in one go. Each costs the control thread a few calls.
constexpr int kMostLocalCollisions = 32;

AvahiIfIndex interface_with(const std::string& host) {
    ifaddrs* first = nullptr;
    if (getifaddrs(&first) != 0) return AVAHI_IF_UNSPEC;
    const Handle<ifaddrs, freeifaddrs> owner{first};
    for (const ifaddrs* entry = first; entry != nullptr; entry = entry->ifa_next) {
        const int family = entry->ifa_addr != nullptr ? entry->ifa_addr->sa_family : AF_UNSPEC;
        if (family != AF_INET && family != AF_INET6) continue;
        Address address;
        address.size = family == AF_INET ? sizeof(sockaddr_in) : sizeof(sockaddr_in6);
        std::memcpy(&address.storage, entry->ifa_addr, address.size);
        // An address on loopback, as routers have, is reached through the other interfaces.
        if (address.host() == host && (entry->ifa_flags & IFF_LOOPBACK) == 0) {
            return static_cast<AvahiIfIndex>(if_nametoindex(entry->ifa_name));
        }
    }
    return AVAHI_IF_UNSPEC;
}

}  // namespace

AvahiAdvertisement::AvahiAdvertisement(EventLoop& loop, const char* type, std::string name,
                                       const Address& address, std::function<void()> on_change)
    : type_{type},
      name_{std::move(name)},
      address_{address},
      link_{loop,
            "cannot advertise",
            {.on_up = [this] { publish(); },
             .on_down = [this] { group_ = nullptr; },
             .on_change = std::move(on_change)}} {}

void AvahiAdvertisement::set_name(const std::string& name) {
    if (name == name_) return;
    name_ = name;
    collisions_ = 0;
    link_.restart();
}

void AvahiAdvertisement::on_state(AvahiEntryGroup* group, AvahiEntryGroupState state,
                                  void* self) noexcept {
    auto& that = *static_cast<AvahiAdvertisement*>(self);
    if (that.link_.client() == nullptr || group != that.group_) return;
    if (state == AVAHI_ENTRY_GROUP_ESTABLISHED) {
        log::info("advertising as {}", quote(instance_name(that.name_, that.collisions_)));
        that.link_.succeed();
    } else if (state == AVAHI_ENTRY_GROUP_COLLISION) {
        ++that.collisions_;
        that.publish();
    } else if (state == AVAHI_ENTRY_GROUP_FAILURE) {
        that.link_.fail(avahi_client_errno(that.link_.client()));
    }
}

void AvahiAdvertisement::publish() {
    if (group_ == nullptr) group_ = avahi_entry_group_new(link_.client(), on_state, this);
    if (group_ == nullptr) return link_.fail(avahi_client_errno(link_.client()));
    // A collision on this host is refused at once; one on the network is reported later.
    int error = add_records(group_);
    for (int left = kMostLocalCollisions; error == AVAHI_ERR_COLLISION && left > 0; --left) {
        ++collisions_;
        error = add_records(group_);
    }
    if (error == AVAHI_OK) error = avahi_entry_group_commit(group_);
    if (error != AVAHI_OK) link_.fail(error);
}

int AvahiAdvertisement::add_records(AvahiEntryGroup* group) {
    if (const int error = avahi_entry_group_reset(group); error != AVAHI_OK) return error;

    const std::string host = address_.host();
    const AvahiProtocol protocol = host == "0.0.0.0" ? AVAHI_PROTO_INET : AVAHI_PROTO_UNSPEC;
    AvahiIfIndex interface = AVAHI_IF_UNSPEC;
    std::string target;
    if (host != "0.0.0.0" && host != "::") {
        // The host's own name stands for all its addresses, so this one gets a name of its own.
        const std::string bare = host.substr(0, host.find('%'));
        AvahiAddress address{};
        if (avahi_address_parse(bare.c_str(), AVAHI_PROTO_UNSPEC, &address) == nullptr) {
            return AVAHI_ERR_INVALID_ADDRESS;
        }
        interface = interface_with(host);
        target = fmt::format("sendspind-{}-{}", bare, address_.port());
        std::ranges::replace_if(
            target, [](char c) { return c == '.' || c == ':'; }, '-');
        target += ".local";
        const int error = avahi_entry_group_add_address(
            group, interface, protocol, AVAHI_PUBLISH_NO_REVERSE, target.c_str(), &address);
        if (error != AVAHI_OK) return error;
    }
    return avahi_entry_group_add_service(
        group, interface, protocol, AvahiPublishFlags{}, instance_name(name_, collisions_).c_str(),
        type_, nullptr, target.empty() ? nullptr : target.c_str(),
        static_cast<std::uint16_t>(address_.port()), fmt::format("path={}", kSendspinPath).c_str(),
        ("name=" + name_).c_str(), nullptr);
}

}  // namespace sendspind
