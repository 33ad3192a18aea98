#include "server/stream/crossfader.hpp"

#include <algorithm>

#include "base/size.hpp"
#include "dsp/rate_converter.hpp"
#include "support/checks.hpp"
#include "support/fake_source.hpp"

namespace sendspind {
namespace {

struct TwoPassages {
    /// Mixes /a into /b, to the end.
    std::vector<Frame> mix(FadeDefaults fades, const Timing& first = {},
                           const Timing& second = {}) {
        PassageBuffer a{{1, "/a", first}, first.begins(), disk.opener()};
        PassageBuffer b{{2, "/b", second}, second.begins(), disk.opener()};
        Crossfader crossfader{fades, [&](const std::string& text) { warnings.push_back(text); }};
        std::vector<Frame> all;
        std::vector<Frame> block;
        for (PassageBuffer* buffer : {&a, &b}) {
            buffer->want(1h, true);
            decode_fully(*buffer);
        }
        for (PassageBuffer* current : {&a, &b}) {
            while (crossfader.mix(*current, current == &a ? &b : nullptr, block) ==
                   Crossfader::Step::made) {
                all.insert(all.end(), block.begin(), block.end());
            }
        }
        CHECK(crossfader.tail().left() == 0);
        return all;
    }

    FakeDisk disk{{{"/a", {}}, {"/b", {}}}};
    std::vector<std::string> warnings;
};

}  // namespace

TEST_CASE_FIXTURE(TwoPassages, "with no overlap, every frame of both passages passes unchanged") {
    const auto all = mix({});
    REQUIRE(all.size() == 160'000);
    std::int32_t at = 0;
    CHECK(std::ranges::all_of(
        all, [&](Frame frame) { return frame.left == at++ % 80'000 && frame.right == 1 << 28; }));
}

TEST_CASE_FIXTURE(TwoPassages, "a linear crossfade of equal levels keeps that level") {
    const auto all = mix({2s, Curve::linear});
    CHECK(all.size() == 144'000);
    CHECK(std::ranges::all_of(all,
                              [](Frame frame) { return std::abs(frame.right - (1 << 28)) <= 1; }));
    CHECK(all[63'999].left == 63'999);
    CHECK(all[80'000].left == 16'000);
    CHECK(warnings.empty());
}

TEST_CASE_FIXTURE(TwoPassages, "a passage with no lead point gives at most half of itself") {
    disk["/b"].length = 3s;
    CHECK(mix({8s, Curve::linear}).size() == (10 + 3) * 8000 - 12'000);
}

TEST_CASE_FIXTURE(TwoPassages, "the shorter of a lead-out and a lead-in sets the overlap") {
    CHECK(mix({}, {.lead_out = 7s}, {.lead_in = 1s}).size() == 19 * 8000);
    CHECK(mix({}, {.lead_out = 9500ms}, {.lead_in = 1s}).size() == 19 * 8000 + 4000);
}

TEST_CASE_FIXTURE(TwoPassages, "a sum that would clip is limited, with one warning") {
    disk["/a"].level = disk["/b"].level = 2'000'000'000;
    const auto all = mix({2s, Curve::equal_power});
    CHECK(std::ranges::all_of(all, [](Frame frame) { return frame.right > 1'900'000'000; }));
    REQUIRE(warnings.size() == 1);
    CHECK(warnings[0].ends_with("would clip, and was limited"));
}

TEST_CASE_FIXTURE(TwoPassages, "the end of a passage is converted to the rate of the next") {
    disk["/b"].rate = 16000;
    CHECK(mix({2s, Curve::linear}).size() == 8 * 8000 + 10 * 16000);
}

TEST_CASE("a tail that is converted a little at a time is what one conversion would make") {
    std::vector<Frame> whole(100'000);
    for (std::int32_t i = 0; i < 100'000; ++i) whole[to_size(i)] = {i % 977 << 20, -i};
    for (const auto& [from, to] : {std::pair{44100, 48000}, {768000, 44100}, {8000, 44100}}) {
        std::vector<Frame> wanted;
        RateConverter converter{from, to};
        converter.convert(whole, wanted);
        converter.finish(wanted);

        std::size_t made = 0;
        const auto make = [&](std::size_t n, std::vector<Frame>& out) {
            for (; n > 0; --n) out.push_back(whole.at(made++));
        };
        Tail tail = Tail{whole.size(), 1, make}.converted(from, to);
        std::vector<Frame> got = tail.take(100);
        CHECK(made < whole.size() / 2);
        Tail copy = tail;
        const std::vector<Frame> rest = tail.take(SIZE_MAX);
        while (copy.left() > 0) std::ranges::copy(copy.take(333), std::back_inserter(got));
        CHECK(got == wanted);
        CHECK(std::ranges::equal(rest, std::span{wanted}.subspan(100)));
    }
}

TEST_CASE_FIXTURE(TwoPassages, "above 192 kHz a long overlap is shortened, and a long fade-out") {
    disk["/a"] = {.length = 16s, .rate = 768000};
    CHECK(mix({60s, Curve::linear}, {.lead_out = 1s}, {.lead_in = 10s}).size() ==
          768000 * 17 / 2 + 80'000);
    const auto faded = mix({0s, Curve::linear}, {.fade_out = 1s});
    CHECK(faded[768000 * 17 / 2].right == 1 << 28);
    CHECK(faded[768000 * 49 / 4].right == 1 << 27);
}

TEST_CASE_FIXTURE(TwoPassages, "nothing is mixed that may turn out to be part of the overlap") {
    PassageBuffer a{{1, "/a"}, 0s, disk.opener()};
    const PassageBuffer b{{2, "/b"}, 0s, disk.opener()};
    Crossfader crossfader{{3s, Curve::linear}, {}};
    std::vector<Frame> block;
    disk["/a"].length_is_exact = false;
    a.want(2s, true);
    decode_fully(a);
    CHECK((crossfader.mix(a, &b, block) == Crossfader::Step::waiting));
    CHECK((crossfader.lookahead(a, &b) == 3s));
}

TEST_CASE_FIXTURE(TwoPassages, "a passage whose end is known is mixed up to its overlap at once") {
    PassageBuffer a{{1, "/a", {.end = 4s}}, 0s, disk.opener()};
    const PassageBuffer b{{2, "/b"}, 0s, disk.opener()};
    Crossfader crossfader{{3s, Curve::linear}, {}};
    std::vector<Frame> block;
    a.want(2s, true);
    decode_fully(a);
    CHECK((crossfader.mix(a, &b, block) == Crossfader::Step::made));
    CHECK(block.size() == 8000);
    CHECK((crossfader.mix(a, &b, block) == Crossfader::Step::waiting));
}

}  // namespace sendspind
