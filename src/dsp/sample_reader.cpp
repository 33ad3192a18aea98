#include "dsp/sample_reader.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>

namespace sendspind {
namespace {

template <SampleFormat kFormat>
std::int32_t read_sample(const std::uint8_t* in) noexcept {
    if constexpr (kFormat == SampleFormat::f32) {
        constexpr Quantiser kTo24{24};
        float value = 0;
        std::memcpy(&value, in, sizeof value);
        const float scaled = std::isnan(value) ? 0 : value * kTo24.scale;
        return static_cast<std::int32_t>(
                   std::lrint(std::clamp(scaled, -kTo24.scale, kTo24.highest)))
               << kTo24.shift;
    } else {
        constexpr std::size_t kBytes = kFormat == SampleFormat::s16   ? 2
                                       : kFormat == SampleFormat::s32 ? 4
                                                                      : 3;
        std::uint32_t word = 0;
        std::memcpy(&word, in, kBytes);
        return static_cast<std::int32_t>(word << (32 - 8 * kBytes));
    }
}

template <SampleFormat kFormat>
void read_frames(const std::uint8_t* in, std::size_t channels, std::span<Frame> out) noexcept {
    const std::size_t width = bytes_of(kFormat);
    const std::size_t right = channels > 1 ? width : 0;
    for (Frame& frame : out) {
        frame = {read_sample<kFormat>(in), read_sample<kFormat>(in + right)};
        in += channels * width;
    }
}

}  // namespace

void read_samples(const std::uint8_t* in, SampleFormat format, std::size_t channels,
                  std::span<Frame> out) noexcept {
    using enum SampleFormat;
    constexpr std::array kReaders{read_frames<s16>, read_frames<s24_packed>,
                                  read_frames<s24_padded>, read_frames<s32>, read_frames<f32>};
    kReaders[static_cast<std::size_t>(format)](in, channels, out);
}

}  // namespace sendspind
