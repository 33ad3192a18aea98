#include "dsp/gain.hpp"

#include <algorithm>
#include <cmath>

#include "base/size.hpp"
#include "base/time.hpp"
#include "dsp/kernels.hpp"

namespace sendspind {

float amplitude_of_volume(int volume) noexcept {
    return static_cast<float>(std::pow(std::clamp(volume, 0, 100) / 100.0, 1.5));
}

int volume_of_amplitude(double amplitude) noexcept {
    if (!(amplitude > 0)) return 0;
    return static_cast<int>(std::lround(100 * std::pow(std::min(amplitude, 1e3), 1 / 1.5)));
}

GainRamp::GainRamp(int rate) noexcept : length_(to_size(count(frames_in(15ms, rate)))) {}

void GainRamp::move_to(float target) noexcept {
    if (target == target_) return;
    slope_ = (target - current()) / static_cast<float>(length_);
    target_ = target;
    remaining_ = length_;
}

void GainRamp::apply(ChannelPairs pairs) noexcept {
    const std::size_t moving = std::min(remaining_, pairs[0].size());
    for (const std::span<FloatFrame> frames : pairs) {
        if (moving > 0) kernels().gain(frames.first(moving), current(), slope_);
        if (target_ != 1) kernels().gain(frames.subspan(moving), target_, 0);
    }
    remaining_ -= moving;
}

}  // namespace sendspind
