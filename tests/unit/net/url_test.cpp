#include "net/url.hpp"

#include "net/address.hpp"
#include "support/checks.hpp"

namespace sendspind {

TEST_CASE("a server can be written as people write it") {
    const auto full = [](const char* text) { return Url::parse(text, kServerPort).text(); };
    CHECK(full("music.local") == "ws://music.local:8927/sendspin");
    CHECK(full("music.local:9000") == "ws://music.local:9000/sendspin");
    CHECK(full("WS://192.0.2.1/") == "ws://192.0.2.1:8927/sendspin");
    CHECK(full("ws://host:1/a/b?c=d") == "ws://host:1/a/b?c=d");
    CHECK(full("::1") == "ws://[::1]:8927/sendspin");
    CHECK(full("ws://[fe80::1%eth0]:80") == "ws://[fe80::1%eth0]:80/sendspin");
}

TEST_CASE("a bad server is refused with a cause") {
    const auto refused = [](const char* text, const char* cause) {
        check_refused([&] { Url::parse(text, kServerPort); }, cause);
    };
    refused("wss://host", "ws://");
    refused("host:99999", "port");
    refused("host:", "port");
    refused(":8927", "not a host");
    refused("", "not a host");
    refused("a:b:c", "not a host");
    refused("user@host", "not a host");
    refused("host/a\r\nb", "space");
}

TEST_CASE("an IPv4 peer has one name, whichever socket it came through") {
    CHECK(Address::parse("::ffff:192.0.2.1", 5).value().host() == "192.0.2.1");
    CHECK(Address::parse("::1", 5).value().port() == 5);
    CHECK_FALSE(Address::parse("localhost", 5));
}

}  // namespace sendspind
