#include "server/stream/visual_analyser.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "dsp/decibels.hpp"

namespace sendspind {
namespace {

constexpr Duration kOnsetStep = 16667us;
constexpr Duration kShortestOnsetGap = 80ms;
/// By this factor the energy must rise above what is usual.
constexpr double kOnsetRise = 1.6;
/// The power in all the bins of a Hann window, for a sine that puts 1 into the middle one.
constexpr double kHannSpread = 1.5;

/// Of IEC 61672, in power.
double a_weight(double hz) noexcept {
    const auto term = [&](double corner) { return hz * hz + corner * corner; };
    const double gain = std::pow(12194 * hz * hz, 2) /
                        (term(20.6) * std::sqrt(term(107.7) * term(737.9)) * term(12194));
    return std::pow(gain * amplitude_of_db(2), 2);
}

/// From 0 at -60 dB to 1 at full scale.
double level_of_power(double power) noexcept {
    return std::clamp(db_of_power(power) / 60 + 1, 0.0, 1.0);
}

std::uint16_t to_word(double level) noexcept {
    return static_cast<std::uint16_t>(level * 65535);
}

int bar_of(double hz, const SpectrumLayout& layout) noexcept {
    const auto warp = [&](double value) {
        if (layout.scale == SpectrumLayout::Scale::lin) return value;
        return layout.scale == SpectrumLayout::Scale::log ? std::log(std::max(value, 1.0))
                                                          : std::log1p(value / 700);
    };
    const double place =
        (warp(hz) - warp(layout.lowest_hz)) / (warp(layout.highest_hz) - warp(layout.lowest_hz));
    return place >= 0 && place < 1 ? static_cast<int>(place * layout.bins) : -1;
}

}  // namespace

bool VisualAnalyser::periodic() const noexcept {
    return config_.has(VisualType::loudness) || config_.has(VisualType::f_peak) ||
           config_.has(VisualType::spectrum);
}

ServerTime VisualAnalyser::due() const noexcept {
    return std::min(periodic() ? next_frame_ : ServerTime::max(),
                    config_.has(VisualType::peak) ? next_onset_ : ServerTime::max());
}

void VisualAnalyser::skip_to(ServerTime time) noexcept {
    next_frame_ = std::max(next_frame_, time);
    next_onset_ = std::max(next_onset_, time);
}

void VisualAnalyser::step(const Timeline& timeline, std::deque<VisualFrame>& out) {
    const ServerTime time = due();
    const bool frame_due = periodic() && time == next_frame_;
    const bool onset_due = config_.has(VisualType::peak) && time == next_onset_;
    if (frame_due)
        next_frame_ += std::chrono::ceil<std::chrono::microseconds>(Duration{1s} / config_.rate);
    if (onset_due) next_onset_ += kOnsetStep;
    const auto rate = timeline.rate_at(time);
    if (!rate) return;
    if (rate != rate_) prepare(*rate);
    transform(timeline, time);

    if (frame_due && config_.has(VisualType::loudness))
        out.push_back({VisualType::loudness, time, {loudness()}});
    if (frame_due && config_.has(VisualType::f_peak))
        out.push_back({VisualType::f_peak, time, strongest_frequency()});
    if (frame_due && config_.has(VisualType::spectrum))
        out.push_back({VisualType::spectrum, time, spectrum()});
    if (const auto strength = onset_due ? onset(time) : std::nullopt)
        out.push_back({VisualType::peak, time, {*strength}});
}

void VisualAnalyser::prepare(int rate) {
    rate_ = rate;
    const std::size_t size = std::bit_ceil(std::size_t{2048} * rate / 48000);
    fft_ = std::make_unique<RealFft>(size);
    samples_.resize(size);
    window_.resize(size);
    for (std::size_t i = 0; i < size; ++i)
        window_[i] = static_cast<float>(std::pow(
            std::sin(std::numbers::pi * static_cast<double>(i) / static_cast<double>(size)), 2));
    bins_.resize(fft_->bins());
    powers_.resize(bins_.size());
    weights_.resize(bins_.size());
    bars_.resize(bins_.size());
    for (std::size_t bin = 0; bin < bins_.size(); ++bin) {
        const double hz = static_cast<double>(bin) * rate / static_cast<double>(size);
        weights_[bin] =
            static_cast<float>(a_weight(hz) * std::pow(4.0 / static_cast<double>(size), 2));
        bars_[bin] = bar_of(hz, config_.spectrum);
    }
    strongest_ = 0;
}

void VisualAnalyser::transform(const Timeline& timeline, ServerTime time) {
    timeline.read_mono(time, samples_);
    std::ranges::transform(samples_, window_, samples_.begin(), std::multiplies{});
    fft_->forward(samples_, bins_);
    std::ranges::transform(bins_, weights_, powers_.begin(),
                           [](Complex bin, float weight) { return std::norm(bin) * weight; });
}

std::uint16_t VisualAnalyser::loudness() {
    const double level =
        level_of_power(std::reduce(powers_.begin(), powers_.end(), 0.0) / kHannSpread);
    loudness_ = std::midpoint(level, loudness_.value_or(level));
    return to_word(*loudness_);
}

std::vector<std::uint16_t> VisualAnalyser::strongest_frequency() {
    constexpr float kClearlyStronger = 1.21F;  // so that it does not flicker between two
    const auto top = std::max_element(powers_.begin() + 1, powers_.end() - 1);
    if (strongest_ == 0 || *top >= kClearlyStronger * powers_[strongest_])
        strongest_ = top - powers_.begin();
    const double below = std::sqrt(powers_[strongest_ - 1]);
    const double middle = std::sqrt(powers_[strongest_]);
    const double above = std::sqrt(powers_[strongest_ + 1]);
    const double bend = 2 * middle - below - above;
    const double offset = bend > 0 ? std::clamp((above - below) / (2 * bend), -1.0, 1.0) : 0;
    const double hz =
        (static_cast<double>(strongest_) + offset) * rate_ / static_cast<double>(fft_->size());
    const std::uint16_t level =
        to_word(level_of_power(std::pow(middle + (above - below) * offset / 4, 2)));
    const auto whole_hz = static_cast<std::uint16_t>(std::min(std::lround(hz), 65535L));
    if (middle == 0 || whole_hz == 0) return {0, 0};
    return {whole_hz, level};
}

std::vector<std::uint16_t> VisualAnalyser::spectrum() {
    constexpr double kNewShare = 0.4;
    std::vector<double> levels(config_.spectrum.bins);
    for (std::size_t bin = 0; bin < powers_.size(); ++bin) {
        if (bars_[bin] >= 0) levels[bars_[bin]] += powers_[bin];
    }
    std::ranges::transform(levels, levels.begin(), level_of_power);
    if (spectrum_.empty()) spectrum_ = levels;
    std::vector<std::uint16_t> words(levels.size());
    for (std::size_t bar = 0; bar < levels.size(); ++bar) {
        spectrum_[bar] = std::lerp(spectrum_[bar], levels[bar], kNewShare);
        words[bar] = to_word(spectrum_[bar]);
    }
    return words;
}

std::optional<std::uint16_t> VisualAnalyser::onset(ServerTime time) {
    constexpr double kFaintest = 1e-9;  // so that dither after silence is no onset
    const double energy = std::max(kFaintest, std::reduce(powers_.begin(), powers_.end(), 0.0));
    if (usual_energy_ == 0) usual_energy_ = energy;
    const double rise = energy / usual_energy_;
    const bool found = rise > kOnsetRise && time - last_onset_ >= kShortestOnsetGap;
    usual_energy_ = std::lerp(usual_energy_, energy, found ? 0.4 : 0.1);
    if (!found) return std::nullopt;
    last_onset_ = time;
    return static_cast<std::uint16_t>(std::clamp((rise - kOnsetRise) / 6 * 255, 1.0, 255.0));
}

}  // namespace sendspind
