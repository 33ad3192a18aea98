#pragma once

#include <algorithm>

#include "base/time.hpp"

namespace sendspind {

/// Chooses the speed at which a live input is played, so that its least reserve stays as it should
/// be. That follows the writer's clock, however the audio is cut into pieces. Control thread.
///
/// The speed is exactly 1, which leaves the samples unchanged, until the reserve has strayed.
class WriterClock {
public:
    /// Call it just before each piece is added, when the reserve is least. `excess` is how much
    /// more there is than there should be.
    void observe(Duration excess, ServerTime now) noexcept {
        if (least_ == kNone) window_began_ = now;
        least_ = std::min(least_, excess);
        if (now - window_began_ < kWindow) return;
        steer(to_seconds(least_), to_seconds(now - window_began_));
        least_ = kNone;
    }

    /// The writer has paused. Its clock is still the same.
    void interrupt() noexcept { least_ = kNone; }

    /// Frames in for each frame out.
    [[nodiscard]] double speed() const noexcept { return speed_; }

private:
    static constexpr Duration kNone = Duration::max();
    static constexpr Duration kWindow = 2s;
    // In seconds.
    static constexpr double kTimeConstant = 30;
    static constexpr double kDeadBand = 0.004;
    /// A larger excess is a backlog, and says nothing of the writer's clock.
    static constexpr double kLargestError = 0.045;
    static constexpr double kMaxDrift = 0.003;

    /// A critically damped loop.
    void steer(double error, double elapsed) noexcept {
        following_ = following_ || std::abs(error) > kDeadBand;
        if (!following_) return;
        const double bounded = std::clamp(error, -2 * kLargestError, kLargestError);
        if (error < kLargestError)
            drift_ = std::clamp(drift_ + bounded * elapsed / (4 * kTimeConstant * kTimeConstant),
                                -kMaxDrift, kMaxDrift);
        speed_ = 1 + drift_ + bounded / kTimeConstant;
    }

    Duration least_ = kNone;  // in this window
    ServerTime window_began_;
    bool following_ = false;
    double drift_ = 0;
    double speed_ = 1;
};

}  // namespace sendspind
