#include "clock/card_clock.hpp"

#include <algorithm>
#include <utility>

namespace sendspind {
namespace {

constexpr Duration kWindow = 220ms;
constexpr Duration kSettledWindow = 900ms;  // with edges, which are few but exact
constexpr Duration kEdgeTimeout = 600ms;
constexpr double kLatestEdge = 150e-6;
constexpr int kMinReadings = 3;
constexpr double kLoneReading = ReadingWindow::kLoneReading;
/// A USB frame and our own waking make readings late by up to this, and say nothing of the card.
constexpr double kOrdinaryLateness = 1e-3;

/// A bracket makes a fix once it is this narrow, and may be wider for each second that it took.
constexpr double kNarrowBracket = 300e-6;
constexpr double kBracketAllowance = 200e-6;
constexpr double kWidestFixBracket = 1.5e-3;
constexpr double kMinLoosening = 20e-6;  // of a bound, for each second
constexpr double kLongestCoast = 2;      // seconds
/// A pointer may be told this late, so bounds may cross by as much.
constexpr double kBoundTolerance = 2e-3;

constexpr double kStretchPrior = 100e-6;
constexpr double kMaxStretch = 5000e-6;  // the protocol allows no more correction
constexpr double kWander = 2e-8;         // of the crystal, for each √s
constexpr double kPauseWander = 1e-6;    // while it was not watched
constexpr double kMinNoise = 2e-6;
constexpr double kTrustedNoise = 500e-6;
constexpr int kNoiseMemory = 25;  // fixes

constexpr double kGateSigmas = 5;
constexpr double kMinGate = 100e-6;
constexpr int kWitnesses = 3;  // of a step, or of another rate
/// A step among the first fixes corrects a card's start, and is no change of its latency.
constexpr int kStartingFixes = 6;

constexpr double square(double x) noexcept {
    return x * x;
}

}  // namespace

void CardClock::restart(int rate) noexcept {
    CardClock next;
    next.rate_ = rate;
    next.covariance_.drift = square(kStretchPrior);
    if (rate == rate_) {
        next.stretch_ = stretch_;
        next.covariance_.drift = covariance_.drift + square(kPauseWander);
    }
    *this = next;
}

void CardClock::relearn() noexcept {
    if (anchor_time_) move_anchor(std::max(read_at_, *anchor_time_));
    stretch_ = noise_ = 0;
    steps_ = {};
    reacquire();
}

/// Finds the position afresh, and is ready to find another rate.
void CardClock::reacquire() noexcept {
    covariance_.drift = std::max(covariance_.drift, square(kStretchPrior));
    fixes_ = 0;
    window_ = {};
    bracket_.reset();
}

void CardClock::observe(Frames frame, LocalTime time) noexcept {
    if (!anchor_time_) {
        // The card may not have begun to move, so this reading serves only until there are others.
        anchor_time_ = time;
        anchor_frame_ = first_frame_ = frame;
    }
    if (fixes_ == 0 && frame == first_frame_) return;
    bracket_.reset();
    note(frame, time);
    // An edge closes the window, unless none comes.
    if (time - window_.began >= window_length() + (has_edges_ ? kEdgeTimeout : kWindow / 2)) {
        has_edges_ = false;
        close_window(time);
    }
}

Duration CardClock::window_length() const noexcept {
    return has_edges_ && fixes_ == kNoiseMemory && outliers_.level == 0 ? kSettledWindow : kWindow;
}

bool CardClock::wants_edge(LocalTime now) const noexcept {
    return window_.count + 1 >= kMinReadings &&
           (fixes_ == 0 || now - window_.began >= window_length());
}

void CardClock::observe_edge(Frames frame, LocalTime time) noexcept {
    note(frame, time);
    // What the other readings lack, they lack by their own lateness. But an edge that is
    // later than one of them was not the card's: a sound server interpolates its position.
    const double residual = to_seconds(time - time_of(frame));
    has_edges_ = residual < window_.second.residual + kLatestEdge;
    if (has_edges_ && window_.gap() < kLoneReading) {
        window_.second = window_.earliest = {time, residual};
    }
    close_window(time);
}

void CardClock::note(Frames frame, LocalTime time) noexcept {
    read_at_ = time;
    window_.add({time, to_seconds(time - time_of(frame))});
    if (fixes_ == 0) follow_first_readings();
}

/// Until the first fix, the estimate is simply the best reading so far.
void CardClock::follow_first_readings() noexcept {
    const bool alone = window_.count == 1;
    // Of two readings that disagree, there is no telling which is wrong.
    const double disagreement = alone ? std::abs(window_.earliest.residual) : window_.gap();
    if (window_.count < kMinReadings && disagreement >= kLoneReading) return;
    const double move = alone ? window_.earliest.residual : window_.best().residual;
    *anchor_time_ += from_seconds(move);
    window_.rebase(move);
}

void CardClock::close_window(LocalTime now) noexcept {
    if (window_.count < kMinReadings) return;
    const ReadingWindow window = std::exchange(window_, {});
    // One late reading can spoil one window's mean, but not two.
    const double lateness = std::min(window.lateness(), last_lateness_);
    last_lateness_ = window.lateness();
    lateness_ = std::max(lateness, lateness_ * (1 - to_seconds(now - window.began) / 10));

    if (fixes_ > 0) return fix(window.best().time, window.best().residual, 0);
    // How far the two best readings lie apart is a first guess at their scatter, unless one of
    // them is nonsense. Then the next window is the first.
    if (window.gap() < kLoneReading) first_fix(window.earliest.time, square(window.gap()));
}

void CardClock::observe_within(Frames frame, LocalTime from, LocalTime to) noexcept {
    if (!anchor_time_) {
        anchor_time_ = to;
        anchor_frame_ = frame;
    }
    window_ = {};
    lateness_ = 0;
    const LocalTime estimate = time_of(frame);
    const Bracket reading{to, to_seconds(from - estimate), to_seconds(to - estimate)};
    narrow_bracket(reading);

    Bracket& bracket = *bracket_;
    // Where the bounds have crossed, the lower is the one that a late pointer has moved.
    double residual = std::min((bracket.low + bracket.high) / 2, bracket.high);
    const double width = bracket.high - bracket.low;
    const double age = to_seconds(to - bracket.began);
    double move = fixes_ == 0 ? residual : 0;
    if (fixes_ > 0 && age > kLongestCoast) {
        // An estimate that has coasted out of bounds had the wrong rate since its last fix.
        move = std::min(std::max(0.0, reading.low), reading.high);
        const double slope = move / std::max(age, to_seconds(to - fixed_at_));
        covariance_.predict(std::max(0.0, to_seconds(estimate - *anchor_time_)), kWander);
        covariance_.drift += square(slope);
        move_anchor(estimate);
        stretch_ = std::clamp(stretch_ + slope, -kMaxStretch, kMaxStretch);
    }
    *anchor_time_ += from_seconds(move);
    bracket.low -= move;
    bracket.high -= move;
    residual -= move;

    const double narrow = std::min({kNarrowBracket + kBracketAllowance * age, kWidestFixBracket,
                                    (reading.high - reading.low) / 2});
    if (width > narrow || age < to_seconds(kWindow)) return;

    const double evenly_spread = square(width) / 12;
    if (fixes_ == 0) {
        first_fix(estimate, evenly_spread);
    } else {
        fix(estimate, residual, evenly_spread);
    }
    bracket_.reset();
}

bool CardClock::coasting() const noexcept {
    return bracket_ && to_seconds(read_at_ - bracket_->began) > kLongestCoast;
}

void CardClock::narrow_bracket(const Bracket& reading) noexcept {
    Bracket bracket = bracket_.value_or(reading);
    // Older bounds loosen by as much as the rate may be wrong.
    const double loosening = (kMinLoosening + 3 * std::sqrt(covariance_.drift)) *
                             std::abs(to_seconds(reading.began - read_at_));
    read_at_ = reading.began;
    bracket.low = std::max(bracket.low - loosening, reading.low);
    bracket.high = std::min(bracket.high + loosening, reading.high);

    const bool crossed = bracket.low > bracket.high + kBoundTolerance;
    const bool left_behind = reading.low > kBoundTolerance || reading.high < -kBoundTolerance;
    if (crossed || (left_behind && fixes_ > 0)) {
        // The card has stumbled, or its rate is not what we thought. Find it afresh.
        reacquire();
        bracket = reading;
    }
    bracket_ = bracket;
}

/// The estimate is right at `time`, with this variance.
void CardClock::first_fix(LocalTime time, double variance) noexcept {
    noise_ = variance;
    covariance_ = {.offset = this->variance(), .drift = covariance_.drift};
    last_residual_ = 0;
    outliers_ = {};
    fixes_ = 1;
    fixed_at_ = time;
    move_anchor(time);
}

/// At `time`, the truth was `residual` after the estimate.
void CardClock::fix(LocalTime time, double residual, double min_variance) noexcept {
    covariance_.predict(std::max(0.0, to_seconds(time - *anchor_time_)), kWander);
    move_anchor(time);

    // Noise is judged from the change between fixes, which a wrong rate hardly affects.
    const double gate =
        kMinGate + kGateSigmas * std::sqrt(covariance_.offset + std::max(variance(), min_variance));
    const double change = residual - last_residual_;
    fixes_ = std::min(fixes_ + 1, kNoiseMemory);
    noise_ += (square(std::clamp(change, -gate, gate)) / 2 - noise_) / fixes_;
    last_residual_ = residual;
    const Duration since = time - std::exchange(fixed_at_, time);
    if (std::abs(residual) > gate) return weigh_outlier(residual, change, since);

    const auto gains = covariance_.correct(std::max(variance(), min_variance));
    *anchor_time_ += from_seconds(gains.offset * residual);
    last_residual_ -= gains.offset * residual;
    stretch_ = std::clamp(stretch_ + gains.drift * residual, -kMaxStretch, kMaxStretch);
    outliers_ = {};
}

/// Outliers that agree are believed: as a step, or at the start as a crystal far from the usual.
void CardClock::weigh_outlier(double residual, double change, Duration since) noexcept {
    const double slope = change / std::max(to_seconds(since), 1e-3);
    const bool level = std::abs(change) < kMinGate + std::abs(residual) / 10;
    const bool sloping = !level && std::abs(slope - outliers_.slope) < std::abs(slope) / 4;
    outliers_ = {level ? outliers_.level + 1 : 1, sloping ? outliers_.sloping + 1 : 1, slope};

    if (outliers_.sloping >= kWitnesses && fixes_ < kNoiseMemory) {
        *anchor_time_ += from_seconds(residual);
        stretch_ = std::clamp(stretch_ + slope, -kMaxStretch, kMaxStretch);
        covariance_.drift = square(kStretchPrior);
        first_fix(fixed_at_, square(kMinGate));
    } else if (outliers_.level >= kWitnesses) {
        *anchor_time_ += from_seconds(residual);
        if (fixes_ > kStartingFixes) steps_.note(residual, fixed_at_);
        covariance_ = {.offset = variance(),
                       .drift = covariance_.drift + square(10 * kPauseWander)};
        last_residual_ = 0;
        outliers_ = {};
    }
}

/// A reading's frame may be nonsense, so the anchor is placed by time.
void CardClock::move_anchor(LocalTime time) noexcept {
    const Frames frame = anchor_frame_ + frames_in(time - *anchor_time_, rate_);
    anchor_time_ = time_of(frame);
    anchor_frame_ = frame;
}

Presentation CardClock::present(Frames frame) noexcept {
    return {time_of(frame), stretch_,
            std::exchange(continuity_, Presentation::Continuity::unbroken)};
}

LocalTime CardClock::time_of(Frames frame) const noexcept {
    const Duration nominal = duration_of(frame - anchor_frame_, rate_);
    return *anchor_time_ + nominal + from_seconds(to_seconds(nominal) * stretch_);
}

double CardClock::variance() const noexcept {
    return std::max(noise_, square(kMinNoise));
}

Duration CardClock::uncertainty() const noexcept {
    const double bounded =
        bracket_ ? std::max(std::abs(bracket_->low), std::abs(bracket_->high)) : HUGE_VAL;
    if (fixes_ == 0) {
        const double scatter = window_.count > 1 ? window_.lateness() : 0;
        return from_seconds(bracket_ ? bounded : kLoneReading + std::max(scatter, last_lateness_));
    }
    ClockCovariance now = covariance_;
    now.predict(std::max(0.0, to_seconds(read_at_ - *anchor_time_)), kWander);
    double seconds = 3 * std::sqrt(now.offset) + 2 * std::sqrt(variance());
    // Readings that scatter widely may err on either side, and then the earliest is not the truth.
    if (lateness_ > kOrdinaryLateness) seconds += lateness_;
    if (outliers_.level > 1 || outliers_.sloping > 1) seconds += std::abs(last_residual_);
    return from_seconds(std::min(seconds, bounded) + steps_.reach(read_at_));
}

bool CardClock::trusted() const noexcept {
    return noise_ < square(kTrustedNoise) && !steps_.keeps_stepping(read_at_);
}

}  // namespace sendspind
