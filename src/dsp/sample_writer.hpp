#pragma once

#include <array>
#include <span>

#include "dsp/kernels.hpp"

namespace sendspind {

/// How a device stores a sample. All are little-endian.
enum class SampleFormat {
    s16,
    s24_packed,  ///< three bytes
    s24_padded,  ///< the low three of four bytes
    s32,
    f32,
};

std::size_t bytes_of(SampleFormat format) noexcept;
/// The bits that carry the signal.
int bits_of(SampleFormat format) noexcept;

/// The last step of the audio path: dithers once, if the device is narrower than the floats, and
/// stores frames as the device wants them. One channel gets the mean of left and right; beyond
/// two, the rest are silent.
class SampleWriter {
public:
    static constexpr std::size_t kLargestBlock = 256;

    SampleWriter(SampleFormat format, int channels) noexcept;

    [[nodiscard]] std::size_t frame_bytes() const noexcept { return bytes_of(format_) * channels_; }

    /// Takes at most kLargestBlock frames, and may change them.
    void write(std::span<FloatFrame> in, std::uint8_t* out) noexcept;

private:
    void write_stereo(std::span<FloatFrame> in, std::uint8_t* out) noexcept;

    SampleFormat format_;
    std::size_t channels_;
    DitherState dither_;
    std::array<Frame, kLargestBlock> quantised_{};
    std::array<std::uint8_t, kLargestBlock * sizeof(Frame)> stereo_{};
};

}  // namespace sendspind
