#include "net/frame_reader.hpp"

#include "support/checks.hpp"

namespace sendspind {
namespace {

using namespace std::string_literals;
using Messages = std::vector<std::pair<int, std::string>>;

Messages read_all(bool masked, std::string_view wire, std::size_t at_a_time = SIZE_MAX) {
    FrameReader reader{masked, 70'000};
    Messages messages;
    while (!wire.empty()) {
        const auto room = reader.room();
        const std::size_t size = std::min({room.size(), wire.size(), at_a_time});
        std::copy_n(wire.begin(), size, room.begin());
        reader.filled(size);
        wire.remove_prefix(size);
        while (const auto one = reader.next())
            messages.emplace_back(static_cast<int>(one->kind), as_text(one->payload));
    }
    return messages;
}

}  // namespace

TEST_CASE("frames of each length are read however the bytes arrive") {
    const std::string medium(256, 'm');
    const std::string large(65536, 'l');
    const std::string wire = "\x01\x03one"s + "\x89\x00"s + "\x80\x04 two" + "\x82\x7e\x01\x00"s +
                             medium + "\x82\x7f\0\0\0\0\0\x01\0\0"s + large + "\x88\x02\x03\xe8";
    const Messages expected{{9, ""}, {1, "one two"}, {2, medium}, {2, large}, {8, "\x03\xe8"}};
    for (const std::size_t at_a_time : {1, 7, 5000, 100'000})
        CHECK(read_all(false, wire, at_a_time) == expected);
}

TEST_CASE("a dialler's frames are unmasked") {
    const std::string text = "more than one run of thirty-two bytes, and a tail";
    const std::string mask = "\x37\xfa\x21\x3d";
    std::string wire = "\x81"s + static_cast<char>(0x80 + text.size()) + mask;
    for (std::size_t i = 0; i < text.size(); ++i) wire += static_cast<char>(text[i] ^ mask[i % 4]);
    CHECK(read_all(true, wire + wire, 3) == Messages{{1, text}, {1, text}});
}

TEST_CASE("a bad frame is refused from its header") {
    const auto refused = [](const std::string& wire, const char* cause, bool masked = false) {
        check_refused([&] { read_all(masked, wire); }, cause);
    };
    refused("\xc1\x01", "no known kind");
    refused("\x83\x01", "no known kind");
    refused("\x8b\x01", "no known kind");
    refused("\x81\x81", "is masked");
    refused("\x81\x01", "not masked", true);
    refused("\x80\x01", "out of place");
    refused("\x01\x00\x81\x01"s, "out of place");
    refused("\x09\x01", "out of place");
    refused("\x89\x7e", "out of place");
    refused("\x82\x7f\xff\xff\xff\xff\xff\xff\xff\xff", "over 70000 bytes");
    refused("\x02\x7e\xff\xff"s + std::string(65535, 'x') + "\x80\x7e\xff\xff", "over 70000 bytes");
}

}  // namespace sendspind
