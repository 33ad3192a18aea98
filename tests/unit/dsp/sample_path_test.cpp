#include <doctest/doctest.h>

#include <cmath>
#include <cstring>

#include "base/bytes.hpp"
#include "dsp/gain.hpp"
#include "dsp/sample_writer.hpp"
#include "support/checks.hpp"

namespace sendspind {
namespace {

template <typename Sample>
std::vector<Sample> written(SampleWriter& writer, std::vector<FloatFrame> in) {
    Bytes bytes(in.size() * writer.frame_bytes());
    writer.write(in, bytes.data());
    std::vector<Sample> samples(bytes.size() / sizeof(Sample));
    std::memcpy(samples.data(), bytes.data(), bytes.size());
    return samples;
}

template <typename Sample>
std::vector<Sample> written(SampleFormat format, int channels, std::vector<FloatFrame> in) {
    SampleWriter writer{format, ChannelMap{}.onto(channels)};
    return written<Sample>(writer, std::move(in));
}

}  // namespace

TEST_CASE("volume follows the protocol's curve") {
    CHECK(amplitude_of_volume(100) == 1);
    CHECK(amplitude_of_volume(25) == doctest::Approx(0.125));
    CHECK(amplitude_of_volume(0) == 0);
    for (int volume = 0; volume <= 100; ++volume)
        CHECK(volume_of_amplitude(amplitude_of_volume(volume)) == volume);
}

TEST_CASE("gain ramps without a step, also when redirected, and ends exactly") {
    GainRamp ramp{48000};
    ramp.move_to(1);
    ramp.settle();
    std::vector<FloatFrame> frames(2000, {1, 1});
    ramp.move_to(0.5F);
    ramp.apply(std::span{frames}.first(301));
    ramp.move_to(0);
    ramp.apply(std::span{frames}.subspan(301));
    float previous = 1;
    float largest = 0;
    for (const FloatFrame& frame : frames) {
        largest = std::max(largest, std::abs(frame.left - previous));
        previous = frame.left;
    }
    CHECK(largest < 0.0015F);
    CHECK(frames[1100] == FloatFrame{0, 0});
}

TEST_CASE("each sample format is stored as ALSA defines it, and overs clip") {
    const std::vector<FloatFrame> overs{{2, -2}};
    CHECK(written<std::int16_t>(SampleFormat::s16, 2, overs) ==
          std::vector<std::int16_t>{32767, -32768});
    CHECK(written<std::uint8_t>(SampleFormat::s24_packed, 2, overs) ==
          Bytes{0xff, 0xff, 0x7f, 0, 0, 0x80});
    CHECK(written<std::int32_t>(SampleFormat::s24_padded, 2, overs) ==
          std::vector{8388607, -8388608});
    CHECK(written<std::int32_t>(SampleFormat::s32, 2, overs) == std::vector{0x7fffff80, INT32_MIN});
    CHECK(written<float>(SampleFormat::f32, 2, overs) == std::vector{1.0F, -1.0F});
}

TEST_CASE("a mono card gets the mean, and further channels get silence") {
    const std::vector<FloatFrame> in{{0.5F, 0.25F}, {-0.5F, 0}};
    CHECK(written<float>(SampleFormat::f32, 1, in) == std::vector{0.375F, -0.25F});
    CHECK(written<float>(SampleFormat::f32, 3, in) == std::vector<float>{0.5, 0.25, 0, -0.5, 0, 0});
}

TEST_CASE("each channel gets its feed") {
    const auto played = [](const char* map, int channels) {
        SampleWriter writer{SampleFormat::f32, ChannelMap::parse(map).onto(channels)};
        return written<float>(writer, {{0.5F, 0.25F}});
    };
    CHECK(played("Mono", 2) == std::vector{0.375F, 0.375F});
    CHECK(played("right", 1) == std::vector{0.25F});
    CHECK(played("swapped", 3) == std::vector<float>{0.25, 0.5, 0});
    CHECK(played("none, MONO", 2) == std::vector<float>{0, 0.375});
    CHECK(played("-,R,l,m", 4) == std::vector<float>{0, 0.25, 0.5, 0.375});
    check_refused([&] { played("left,right", 1); }, "names 2");
    check_refused([&] { played("left,", 2); }, "none of left");
    check_refused([&] { played("-,-", 2); }, "no channel");
}

TEST_CASE("samples are stored exactly if and only if they fit") {
    const auto fits = [](SampleFormat format, std::int32_t sample) {
        SampleWriter writer{format, ChannelMap{}.feeds};
        std::array frames{Frame{INT32_MIN, sample}};
        Bytes out(writer.frame_bytes());
        return writer.write_exact(frames, out.data());
    };
    for (const SampleFormat format : {SampleFormat::s16, SampleFormat::s24_packed,
                                      SampleFormat::s24_padded, SampleFormat::f32}) {
        const std::int32_t step = 1 << (32 - exact_bits_of(format));
        CHECK(fits(format, -step));
        CHECK_FALSE(fits(format, step / 2));
    }
    CHECK(fits(SampleFormat::s32, INT32_MAX));
}

TEST_CASE("dither makes the error's mean and power independent of the signal, and spares silence") {
    SampleWriter writer{SampleFormat::s16, ChannelMap{}.feeds};
    for (const double steps : {100.0, 100.25, 100.5}) {
        const auto value = static_cast<float>(steps / 32768);
        double sum = 0;
        double power = 0;
        int stray = 0;
        constexpr int kBlocks = 400;
        for (int block = 0; block < kBlocks; ++block) {
            const auto out =
                written<std::int16_t>(writer, std::vector<FloatFrame>(256, {value, 0}));
            for (std::size_t i = 0; i < out.size(); i += 2) {
                sum += out[i] - steps;
                power += std::pow(out[i] - steps, 2);
                stray += std::abs(out[i + 1]);
            }
        }
        CHECK(std::abs(sum / (kBlocks * 256)) < 0.01);
        CHECK(std::abs(power / (kBlocks * 256) - 0.25) < 0.01);
        CHECK(stray == 0);
    }
}

}  // namespace sendspind
