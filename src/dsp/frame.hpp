#pragma once

#include <cstdint>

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

/// Full scale of a Frame's samples.
inline constexpr float kFullScale = 2147483648.0F;

/// Exact up to 24 bits.
constexpr FloatFrame to_float(Frame frame) noexcept {
    return {static_cast<float>(frame.left) / kFullScale,
            static_cast<float>(frame.right) / kFullScale};
}

}  // namespace sendspind
