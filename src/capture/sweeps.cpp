#include "capture/sweeps.hpp"

#include <algorithm>
#include <numbers>

namespace sendspind::sweeps {

float sample(double seconds, int rate) noexcept {
    constexpr double kLevel = 0.25;  // 12 dB below full scale, about as loud as music
    constexpr double kFade = 0.02;
    constexpr double kSeconds = to_seconds(kLength);
    if (seconds <= 0 || seconds >= kSeconds) return 0;
    const double fall = std::log(kHighestHz / kLowestHz) / kSeconds;
    const double hz = kHighestHz * std::exp(-fall * seconds);
    const double cycles = (kHighestHz - hz) / fall;
    const double edge =
        std::min({seconds / kFade, (kSeconds - seconds) / kFade, (0.45 - hz / rate) * 20});
    return static_cast<float>(kLevel * std::clamp(edge, 0.0, 1.0) *
                              std::sin(2 * std::numbers::pi * cycles));
}

}  // namespace sendspind::sweeps
