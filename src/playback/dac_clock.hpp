#pragma once

#include <optional>

#include "playback/audio_source.hpp"
#include "protocol/clock_covariance.hpp"

namespace sendspind {

/// Follows a sound card's crystal from readings of its position. Audio thread.
///
/// A card's position moves in steps and is read some time after, so a reading can be late but
/// hardly early. The earliest in each window of time is the best, and an edge is better still.
/// Those feed a Kalman filter that learns how noisy they are.
class DacClock {
public:
    /// The card has started, and frames count from zero again. At the same rate as before, what
    /// was learned of the crystal is kept.
    void restart(int rate) noexcept;

    /// By `time`, frame `frame` had reached the port.
    void observe(Frames frame, LocalTime time) noexcept;

    /// Whether a window is about to close, so that an edge is worth looking for.
    [[nodiscard]] bool wants_edge(LocalTime now) const noexcept;
    /// At `time` exactly, frame `frame` reached the port.
    void observe_edge(Frames frame, LocalTime time) noexcept;
    [[nodiscard]] bool has_edges() const noexcept { return has_edges_; }

    /// When `frame` will be heard. Needs one reading.
    [[nodiscard]] LocalTime time_of(Frames frame) const noexcept;
    /// The same. Tells of each discontinuity once.
    Presentation present(Frames frame) noexcept;

    /// False when the readings scatter by more than half of the protocol's ±1 ms.
    [[nodiscard]] bool trusted() const noexcept;
    [[nodiscard]] double stretch() const noexcept { return stretch_; }

private:
    /// The readings since the last fix. Residuals are in seconds after the estimate.
    struct Window {
        LocalTime began;
        int count = 0;
        double earliest = 0;
        double second = 0;
    };

    [[nodiscard]] Duration window_length() const noexcept;
    void note(Frames frame, LocalTime time) noexcept;
    void close_window(LocalTime now, LocalTime measured_at) noexcept;
    void move_anchor(Frames frame) noexcept;
    void shift(double seconds) noexcept;
    void follow_first_readings() noexcept;
    void fix(Frames frame, double residual) noexcept;
    [[nodiscard]] double best_residual() const noexcept;
    [[nodiscard]] double variance() const noexcept;

    int rate_ = 0;
    Frames first_frame_{};
    Frames anchor_frame_{};
    std::optional<LocalTime> anchor_time_;
    double stretch_ = 0;
    ClockCovariance covariance_;
    Window window_;
    bool has_edges_ = false;
    int fixes_ = 0;
    int outliers_ = 0;  // in a row, and in agreement
    double noise_ = 0;  // variance of the fixes
    double last_residual_ = 0;
    Presentation::Continuity continuity_ = Presentation::Continuity::restarted;
};

}  // namespace sendspind
