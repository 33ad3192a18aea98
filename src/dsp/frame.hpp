#pragma once

#include <algorithm>
#include <cstdint>
#include <span>

namespace sendspind {

/// A stereo frame as decoded: integers aligned to the top of 32 bits.
struct Frame {
    std::int32_t left;
    std::int32_t right;

    bool operator==(const Frame&) const = default;
};

/// A stereo frame being worked on. Full scale is ±1.
struct FloatFrame {
    float left;
    float right;

    bool operator==(const FloatFrame&) const = default;
};

/// The most frames that the audio thread works on at once.
inline constexpr std::size_t kMaxBlockFrames = 256;
/// The most channels that filters may make of the two that come in.
inline constexpr std::size_t kMaxFilteredChannels = 8;
/// A block of any number of channels, two by two. All the spans have one size.
using ChannelPairs = std::span<const std::span<FloatFrame>>;

/// Full scale of a Frame's samples.
inline constexpr float kFullScale = 2147483648.0F;

/// Exact up to 24 bits.
constexpr FloatFrame to_float(Frame frame) noexcept {
    return {static_cast<float>(frame.left) / kFullScale,
            static_cast<float>(frame.right) / kFullScale};
}

/// Undoes to_float().
constexpr Frame to_exact(FloatFrame frame) noexcept {
    const auto convert = [](float sample) {
        return static_cast<std::int32_t>(std::clamp(sample, -1.0F, 1 - 0x1p-24F) * kFullScale);
    };
    return {convert(frame.left), convert(frame.right)};
}

}  // namespace sendspind
