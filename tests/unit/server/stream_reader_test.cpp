#include "server/sources/stream_reader.hpp"

#include <doctest/doctest.h>

#include <utility>

namespace sendspind {
namespace {

/// Sends some MP3, and after each reconnection a web page, until it has been asked three times.
struct FailingStation final : ByteStream {
    explicit FailingStation(std::vector<LocalTime>& given) : deadlines{given} {
        constexpr std::size_t kFrameBytes = 417;  // at 128 kbit/s and 44.1 kHz
        for (std::size_t frame = 1; frame <= 40; ++frame)
            body.append("\xff\xfb\x90").resize(frame * kFrameBytes);
    }
    bool read(std::string& out) override {
        out += body;
        return !std::exchange(body, {}).empty();
    }
    bool restart(LocalTime deadline) override {
        deadlines.push_back(deadline);
        body = "<html>Back soon</html>";
        return deadlines.size() < 3;
    }

    std::vector<LocalTime>& deadlines;
    std::string body;
};

}  // namespace

TEST_CASE("an answer that is no audio does not put off a station's deadline") {
    std::vector<LocalTime> deadlines;
    StreamReader reader{std::make_unique<FailingStation>(deadlines)};
    reader.info.live = true;
    std::size_t heard = 0;
    for (std::vector<WideFrame> block; reader.read(block);) heard += block.size();
    CHECK(heard > 40000);
    REQUIRE(deadlines.size() == 3);
    CHECK((deadlines.front() == deadlines.back()));
}

}  // namespace sendspind
