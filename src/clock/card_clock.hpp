#pragma once

#include <optional>

#include "clock/clock_covariance.hpp"
#include "clock/latency_steps.hpp"
#include "clock/presentation.hpp"
#include "clock/reading_window.hpp"

namespace sendspind {

/// Follows a sound card's crystal from readings of its position. Audio thread. It speaks of
/// playback, but a capture card is followed just so: there, a frame is "heard" at the input.
///
/// A card's position moves in steps and is read some time after, so a reading can be late but
/// hardly early. The earliest in each window of time is the best, and an edge is better still.
/// Those are the fixes, which feed a Kalman filter that learns how noisy they are.
///
/// The estimate may move by any amount between two presentations. The scheduler steers that out.
class CardClock {
public:
    /// The card has started, and frames count from zero again. At the same rate as before, what
    /// was learned of the crystal is kept.
    void restart(int rate) noexcept;
    /// The readings to come are of another kind, so nothing that was learned counts. The estimate
    /// stands until they move it.
    void relearn() noexcept;
    /// The card has played on, but some of its frames were silence and not ours.
    void note_gap() noexcept { continuity_ = Presentation::Continuity::restarted; }

    /// By `time`, frame `frame` had reached the card's output.
    void observe(Frames frame, LocalTime time) noexcept;

    /// Frame `frame` reaches the card's output between `from` and `to`. This is for a coarse
    /// position that is read at moments of someone else's choosing. It may take seconds before two
    /// readings from either side of a step leave little room between them, and only that makes a
    /// fix.
    void observe_within(Frames frame, LocalTime from, LocalTime to) noexcept;

    /// Whether those bounds have made no fix for some seconds.
    [[nodiscard]] bool coasting() const noexcept;

    /// Whether a window is about to close, so that an edge is worth looking for.
    [[nodiscard]] bool wants_edge(LocalTime now) const noexcept;
    /// At `time` exactly, frame `frame` reached the card's output.
    void observe_edge(Frames frame, LocalTime time) noexcept;
    [[nodiscard]] bool has_edges() const noexcept { return has_edges_; }

    /// When `frame` will be heard. Needs one reading.
    [[nodiscard]] LocalTime time_of(Frames frame) const noexcept;
    /// The same. Tells of each discontinuity once.
    Presentation present(Frames frame) noexcept;

    /// How far time_of() may be out, as far as the readings can show.
    [[nodiscard]] Duration uncertainty() const noexcept;
    /// False when the fixes scatter by more than half of the protocol's ±1 ms, or keep stepping.
    [[nodiscard]] bool trusted() const noexcept;
    [[nodiscard]] double stretch() const noexcept { return stretch_; }

private:
    /// Where the readings since the last fix put the truth, in seconds after the estimate.
    struct Bracket {
        LocalTime began;
        double low;
        double high;
    };
    /// The fixes in a row that the filter has refused.
    struct Outliers {
        int level = 0;     ///< how many agree on a step
        int sloping = 0;   ///< how many agree on another rate
        double slope = 0;  ///< from the fix before the last to that one
    };

    [[nodiscard]] Duration window_length() const noexcept;
    void note(Frames frame, LocalTime time) noexcept;
    void follow_first_readings() noexcept;
    void close_window(LocalTime now) noexcept;
    void reacquire() noexcept;
    void narrow_bracket(const Bracket& reading) noexcept;
    void first_fix(LocalTime time, double variance) noexcept;
    void fix(LocalTime time, double residual, double min_variance) noexcept;
    void weigh_outlier(double residual, double change, Duration since) noexcept;
    void move_anchor(LocalTime time) noexcept;
    [[nodiscard]] double variance() const noexcept;

    int rate_ = 0;
    Frames first_frame_{};
    Frames anchor_frame_{};
    std::optional<LocalTime> anchor_time_;
    double stretch_ = 0;
    ClockCovariance covariance_;  // at the anchor
    Presentation::Continuity continuity_ = Presentation::Continuity::restarted;

    LocalTime read_at_;
    ReadingWindow window_;
    std::optional<Bracket> bracket_;
    bool has_edges_ = false;
    double last_lateness_ = 0;  // of the last window
    double lateness_ = 0;       // that two windows in a row have shown, of late

    int fixes_ = 0;
    LocalTime fixed_at_;  // of the last, taken or not
    double noise_ = 0;    // variance of the fixes
    double last_residual_ = 0;
    Outliers outliers_;
    LatencySteps steps_;
};

}  // namespace sendspind
