#include "dsp/sample_writer.hpp"

#include <algorithm>
#include <bit>
#include <cassert>
#include <cstring>

namespace sendspind {

static_assert(std::endian::native == std::endian::little);

std::size_t bytes_of(SampleFormat format) noexcept {
    if (format == SampleFormat::s16) return 2;
    return format == SampleFormat::s24_packed ? 3 : 4;
}

int bits_of(SampleFormat format) noexcept {
    if (format == SampleFormat::s16) return 16;
    return format == SampleFormat::s24_packed || format == SampleFormat::s24_padded ? 24 : 32;
}

SampleWriter::SampleWriter(SampleFormat format, int channels) noexcept
    : format_{format}, channels_(channels) {}

void SampleWriter::write(std::span<FloatFrame> in, std::uint8_t* out) noexcept {
    assert(in.size() <= kLargestBlock);
    if (channels_ == 2) {
        write_stereo(in, out);
        return;
    }
    if (channels_ == 1) {
        for (FloatFrame& frame : in) frame.left = (frame.left + frame.right) / 2;
    }
    write_stereo(in, stereo_.data());
    const std::size_t stereo_bytes = 2 * bytes_of(format_);
    std::memset(out, 0, in.size() * frame_bytes());
    for (std::size_t i = 0; i < in.size(); ++i) {
        std::memcpy(out + i * frame_bytes(), &stereo_[i * stereo_bytes],
                    std::min(stereo_bytes, frame_bytes()));
    }
}

void SampleWriter::write_stereo(std::span<FloatFrame> in, std::uint8_t* out) noexcept {
    if (format_ == SampleFormat::f32) {
        for (FloatFrame& frame : in) {
            frame = {std::clamp(frame.left, -1.0F, 1.0F), std::clamp(frame.right, -1.0F, 1.0F)};
        }
        std::memcpy(out, in.data(), in.size_bytes());
        return;
    }
    const int bits = bits_of(format_);
    const auto frames = std::span{quantised_}.first(in.size());
    kernels().quantise(in, frames.data(), bits, bits < 32 ? &dither_ : nullptr);
    if (bytes_of(format_) < 4) {
        kernels().pack(frames, out, bits / 8);
        return;
    }
    if (format_ == SampleFormat::s24_padded) {
        for (Frame& frame : frames) frame = {frame.left >> 8, frame.right >> 8};
    }
    std::memcpy(out, frames.data(), frames.size_bytes());
}

}  // namespace sendspind
