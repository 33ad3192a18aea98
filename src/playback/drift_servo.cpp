#include "playback/drift_servo.hpp"

#include <algorithm>
#include <cmath>

namespace sendspind {

double DriftServo::steer(double error, double expected, double dt) noexcept {
    // An error of 400 µs is given a time constant of a second, and smaller ones longer.
    constexpr double kUrgency = 400e-6;
    age(dt);
    if (std::abs(error) * time_constant_ > kUrgency) {
        time_constant_ = std::max(kQuickest, kUrgency / std::abs(error));
    }
    const double tau = time_constant_;
    speed_ -= (error / (tau * tau) + 2 * (speed_ - expected) / tau) * dt;
    speed_ = std::clamp(speed_, 1 - kLargestDeviation, 1 + kLargestDeviation);
    return speed_;
}

void DriftServo::rest(double expected, double dt) noexcept {
    age(dt);
    speed_ = std::clamp(expected, 1 - kLargestDeviation, 1 + kLargestDeviation);
}

void DriftServo::age(double dt) noexcept {
    time_constant_ = std::min(time_constant_ + dt / 4, kSlowest);
}

}  // namespace sendspind
