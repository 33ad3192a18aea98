#include "playback/dac_clock.hpp"

#include <algorithm>
#include <utility>

namespace sendspind {
namespace {

constexpr Duration kWindow = 220ms;
constexpr Duration kSettledWindow = 900ms;  // with edges, which are few but exact
constexpr Duration kEdgePatience = 600ms;
constexpr double kLatestEdge = 150e-6;
constexpr int kFewestReadings = 3;
constexpr double kLoneReading = 2e-3;  // so far ahead of all others, it is nonsense

constexpr double kStretchPrior = 100e-6;
constexpr double kLargestStretch = 2000e-6;
constexpr double kWander = 2e-8;       // of the crystal, for each √s
constexpr double kPauseWander = 1e-6;  // while it was not watched
constexpr double kLeastNoise = 2e-6;
constexpr double kTrustedNoise = 500e-6;
constexpr int kNoiseMemory = 25;  // fixes

constexpr double kGateSigmas = 5;
constexpr double kLeastGate = 100e-6;
constexpr int kStepWitnesses = 3;
constexpr double kLargestSteeredStep = 2e-3;

constexpr double square(double x) noexcept {
    return x * x;
}

}  // namespace

void DacClock::restart(int rate) noexcept {
    DacClock next;
    next.rate_ = rate;
    next.covariance_.drift = square(kStretchPrior);
    if (rate == rate_) {
        next.stretch_ = stretch_;
        next.covariance_.drift = covariance_.drift + square(kPauseWander);
    }
    *this = next;
}

void DacClock::observe(Frames frame, LocalTime time) noexcept {
    if (!anchor_time_) {
        // The card may not have begun to move, so this reading serves only until there are others.
        anchor_time_ = time - duration_of(frame, rate_);
        first_frame_ = frame;
    }
    if (fixes_ == 0 && frame == first_frame_) return;
    note(frame, time);
    // An edge closes the window, unless none comes.
    const Duration length = time - window_.began;
    if (length >= window_length() + (has_edges_ ? kEdgePatience : kWindow / 2)) {
        has_edges_ = false;
        close_window(time, window_.began + length / 2);
    }
}

Duration DacClock::window_length() const noexcept {
    return has_edges_ && fixes_ == kNoiseMemory && outliers_ == 0 ? kSettledWindow : kWindow;
}

bool DacClock::wants_edge(LocalTime now) const noexcept {
    return window_.count + 1 >= kFewestReadings &&
           (fixes_ == 0 || now - window_.began >= window_length());
}

void DacClock::observe_edge(Frames frame, LocalTime time) noexcept {
    note(frame, time);
    Window& w = window_;
    // What the other readings lack, they lack by their own lateness. But an edge that is
    // later than one of them was not the card's: a sound server interpolates its position.
    const double residual = to_seconds(time - time_of(frame));
    has_edges_ = residual < w.second + kLatestEdge;
    if (has_edges_ && w.second - w.earliest < kLoneReading) w.second = w.earliest = residual;
    close_window(time, time);
}

void DacClock::note(Frames frame, LocalTime time) noexcept {
    const double residual = to_seconds(time - time_of(frame));
    Window& w = window_;
    if (w.count++ == 0) {
        w = {time, 1, residual, HUGE_VAL};
    } else if (residual < w.earliest) {
        w.second = std::exchange(w.earliest, residual);
    } else {
        w.second = std::min(w.second, residual);
    }

    if (fixes_ == 0) follow_first_readings();
}

void DacClock::close_window(LocalTime now, LocalTime measured_at) noexcept {
    Window& w = window_;
    if (w.count < kFewestReadings) return;
    if (fixes_ == 0) {
        // How far the two best readings lie apart is a first guess at their scatter, unless one of
        // them is nonsense. Then the next window is the first.
        noise_ = square(std::min(w.second - w.earliest, kLoneReading));
        covariance_.offset = variance() + covariance_.drift * square(to_seconds(now - measured_at));
        if (w.second - w.earliest < kLoneReading) fixes_ = 1;
        move_anchor(anchor_frame_ + frames_in(measured_at - *anchor_time_, rate_));
    } else {
        // A reading's frame may be nonsense, so the fix is placed by its time.
        fix(anchor_frame_ + frames_in(measured_at - *anchor_time_, rate_), best_residual());
    }
    w = {};
}

double DacClock::best_residual() const noexcept {
    const Window& w = window_;
    return w.second - w.earliest < kLoneReading ? w.earliest : w.second;
}

/// Until the first fix, the estimate is simply the best reading so far.
void DacClock::follow_first_readings() noexcept {
    Window& w = window_;
    // Of two readings that disagree, there is no telling which is wrong.
    const double disagreement = w.count == 1 ? std::abs(w.earliest) : w.second - w.earliest;
    if (w.count < kFewestReadings && disagreement >= kLoneReading) return;
    const double move = w.count == 1 ? w.earliest : best_residual();
    shift(move);
    w.earliest -= move;
    w.second -= move;
}

void DacClock::fix(Frames frame, double residual) noexcept {
    covariance_.predict(to_seconds(duration_of(frame - anchor_frame_, rate_)), kWander);
    move_anchor(frame);

    // Noise is judged from the change between fixes, which a wrong rate hardly affects.
    const double gate = kLeastGate + kGateSigmas * std::sqrt(covariance_.offset + variance());
    const double change = std::clamp(residual - last_residual_, -gate, gate);
    const bool repeated =
        std::abs(residual - last_residual_) < kLeastGate + std::abs(residual) / 10;
    fixes_ = std::min(fixes_ + 1, kNoiseMemory);
    noise_ += (square(change) / 2 - noise_) / fixes_;
    last_residual_ = residual;

    if (std::abs(residual) > gate) {
        outliers_ = repeated ? outliers_ + 1 : 1;
        if (outliers_ < kStepWitnesses) return;
        shift(residual);
        last_residual_ = 0;
        covariance_ = {.offset = variance(),
                       .drift = covariance_.drift + square(10 * kPauseWander)};
    } else {
        const auto gains = covariance_.correct(variance());
        *anchor_time_ += from_seconds(gains.offset * residual);
        last_residual_ -= gains.offset * residual;
        stretch_ = std::clamp(stretch_ + gains.drift * residual, -kLargestStretch, kLargestStretch);
    }
    outliers_ = 0;
}

void DacClock::move_anchor(Frames frame) noexcept {
    anchor_time_ = time_of(frame);
    anchor_frame_ = frame;
}

void DacClock::shift(double seconds) noexcept {
    *anchor_time_ += from_seconds(seconds);
    if (std::abs(seconds) > kLargestSteeredStep &&
        continuity_ == Presentation::Continuity::unbroken) {
        continuity_ = Presentation::Continuity::moved;
    }
}

Presentation DacClock::present(Frames frame) noexcept {
    return {time_of(frame), stretch_,
            std::exchange(continuity_, Presentation::Continuity::unbroken)};
}

LocalTime DacClock::time_of(Frames frame) const noexcept {
    const Duration nominal = duration_of(frame - anchor_frame_, rate_);
    return *anchor_time_ + nominal + from_seconds(to_seconds(nominal) * stretch_);
}

double DacClock::variance() const noexcept {
    return std::max(noise_, square(kLeastNoise));
}

bool DacClock::trusted() const noexcept {
    return noise_ < square(kTrustedNoise);
}

}  // namespace sendspind
