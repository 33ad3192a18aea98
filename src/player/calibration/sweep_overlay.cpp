#include "player/calibration/sweep_overlay.hpp"

#include "capture/sweeps.hpp"

namespace sendspind {

void SweepOverlay::begin(LocalTime earliest) noexcept {
    earliest_ = earliest;
    scheduled_ = false;
    abandoned_ = false;
    wanted_ = true;
}

std::optional<LocalTime> SweepOverlay::began() const noexcept {
    return scheduled_ ? std::optional{began_.load()} : std::nullopt;
}

void SweepOverlay::open(int rate) {
    rate_ = rate;
    music_gain_.emplace(rate);
    music_gain_->move_to(wanted_ ? 0 : 1);
    music_gain_->settle();
    silencing_ = bool{wanted_};
}

void SweepOverlay::abandon() noexcept {
    if (wanted_.exchange(false)) abandoned_ = true;
    silencing_ = false;
}

void SweepOverlay::mix(ChannelPairs music, std::span<FloatFrame> sound,
                       const Presentation& when) noexcept {
    // For the music to die away, and for the estimate of a card that has just started to settle.
    constexpr Duration kQuietFirst = 800ms;
    const bool wanted = wanted_;
    music_gain_->move_to(wanted ? 0 : 1);
    music_gain_->apply(music);
    silencing_ = !music_gain_->unity();
    if (!wanted) return;
    if (!scheduled_) {
        began_ = std::max(earliest_.load(), when.heard + kQuietFirst);
        scheduled_ = true;
    }
    add_sweep(sound, when);
}

void SweepOverlay::add_sweep(std::span<FloatFrame> out, const Presentation& when) noexcept {
    constexpr double kFarOff = 0.02;  // seconds; only a restart of the card moves its clock so far
    const double by_clock = to_seconds(when.heard - began_.load());
    const double step = (1 + when.stretch) / rate_;
    const double length = static_cast<double>(out.size()) * step;
    // Within a sweep the frames are counted, since the clock's estimate may move.
    if (std::abs(by_clock - next_) > kFarOff) next_ = by_clock;
    for (const Duration start : sweeps::kStarts) {
        const double into = next_ - to_seconds(start);
        if (into + length <= 0 || into >= to_seconds(sweeps::kLength)) continue;
        for (std::size_t i = 0; i < out.size(); ++i) {
            const float sample = sweeps::sample(into + static_cast<double>(i) * step, rate_);
            out[i] = {out[i].left + sample, out[i].right + sample};
        }
        next_ += length;
        return;
    }
    next_ = by_clock + length;
}

}  // namespace sendspind
