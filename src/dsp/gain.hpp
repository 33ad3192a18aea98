#pragma once

#include <span>

#include "dsp/frame.hpp"

namespace sendspind {

/// The protocol's curve, from a volume of 0 to 100 to an amplitude.
float amplitude_of_volume(int volume) noexcept;
/// The nearest volume on that curve. Above full scale it passes 100.
int volume_of_amplitude(double amplitude) noexcept;

/// A gain that moves to each new target in a straight line, too slowly to click. Audio thread.
class GainRamp {
public:
    /// Starts at zero.
    explicit GainRamp(int rate) noexcept;

    void move_to(float target) noexcept;
    /// Skips the ramp. For when nothing is sounding.
    void settle() noexcept { remaining_ = 0; }
    void apply(ChannelPairs pairs) noexcept;
    void apply(std::span<FloatFrame> frames) noexcept { apply({&frames, 1}); }
    /// Whether apply() would change nothing.
    [[nodiscard]] bool unity() const noexcept { return target_ == 1 && remaining_ == 0; }

private:
    [[nodiscard]] float current() const noexcept {
        return target_ - slope_ * static_cast<float>(remaining_);
    }

    std::size_t length_;
    std::size_t remaining_ = 0;
    float target_ = 0;
    float slope_ = 0;
};

}  // namespace sendspind
