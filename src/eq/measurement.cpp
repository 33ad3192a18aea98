#include "eq/measurement.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include "base/error.hpp"
#include "dsp/decibels.hpp"
#include "dsp/minimum_phase.hpp"
#include "eq/filter_graph.hpp"

namespace sendspind {
namespace {

/// 5 s, in which all but the narrowest resonance dies away, and steps of 0.2 Hz.
constexpr std::size_t kMinMeasuredFrames = 1 << 18;
constexpr std::size_t kMaxPromptTaps = 1 << 15;
constexpr float kMaxSaneSample = 1e5F;

/// For each channel.
std::vector<std::vector<float>> impulse_responses(FilterGraph& graph, std::size_t input,
                                                  std::size_t channels, std::size_t size) {
    std::vector<std::vector<float>> responses(channels);
    graph.reset();
    while (responses[0].size() < size) {
        std::ranges::fill(graph.channel(0), 0.0F);
        std::ranges::fill(graph.channel(1), 0.0F);
        if (responses[0].empty()) graph.channel(input)[0] = 1;
        graph.process();
        for (std::size_t channel = 0; channel < channels; ++channel) {
            const std::span<float> block = graph.channel(channel);
            if (!std::ranges::all_of(
                    block, [](float sample) { return std::abs(sample) < kMaxSaneSample; }))
                throw BadInput{"its filters add up to a gain of over 100 dB"};
            responses[channel].insert(responses[channel].end(), block.begin(), block.end());
        }
    }
    return responses;
}

/// Of ITU-R BS.1770, whose coefficients are for 48 kHz.
double k_weighted_power(double hz) noexcept {
    constexpr Biquad kHead{1.53512485958697, -2.69169618940638, 1.19839281085285, -1.69065929318241,
                           0.73248077421585};
    constexpr Biquad kHighPass{1, -2, 1, -1.99004745483398, 0.99007225036621};
    return std::norm(kHead.response(hz / 48000) * kHighPass.response(hz / 48000));
}

}  // namespace

std::vector<ChannelMeasurement> ChannelMeasurement::of(std::span<const Step> steps,
                                                       std::size_t channels) {
    FilterGraph graph{steps, channels, kRate, FilterGraph::kLargeBlock};
    RealFft fft{std::max(kMinMeasuredFrames, std::bit_ceil(2 * graph.length()))};
    std::vector<ChannelMeasurement> all(channels);
    for (std::size_t input = 0; input < 2; ++input) {
        const auto responses = impulse_responses(graph, input, channels, fft.size());
        for (std::size_t channel = 0; channel < channels; ++channel) {
            ChannelMeasurement& one = all[channel];
            const std::vector<float>& response = responses[channel];
            const auto peak = std::ranges::max_element(
                response, {}, [](float sample) { return std::abs(sample); });
            one.peaks_[input] = *peak;
            one.spectra_[input].resize(fft.bins());
            if (*peak != 0) fft.forward(response, one.spectra_[input]);
            if (std::abs(*peak) <= one.peak_height) continue;
            one.peak_height = std::abs(*peak);
            one.peak_seconds = (static_cast<double>(peak - response.begin()) -
                                static_cast<double>(graph.surplus())) /
                               kRate;
        }
    }
    return all;
}

double ChannelMeasurement::hz_of(std::size_t bin) const noexcept {
    return kRate / 2.0 * static_cast<double>(bin) / static_cast<double>(spectra_[0].size() - 1);
}

double ChannelMeasurement::peak_gain() const noexcept {
    double peak = 0;
    for (std::size_t bin = 0; bin < spectra_[0].size(); ++bin) peak = std::max(peak, bound_at(bin));
    return peak;
}

double ChannelMeasurement::gain_db_at(double hz) const noexcept {
    const double place = hz / hz_of(1);
    const auto bin = static_cast<std::size_t>(place);
    const auto gain = [&](std::size_t at) -> double {
        return std::abs(spectra_[0][at] + spectra_[1][at]);
    };
    return db_of_amplitude(std::lerp(gain(bin), gain(bin + 1), place - std::floor(place)));
}

std::optional<Passband> ChannelMeasurement::passband(double unity) const noexcept {
    const double edge = std::min(peak_gain(), unity) * amplitude_of_db(-24);
    if (edge < 1e-7) return std::nullopt;
    std::size_t lowest = 0;
    std::size_t highest = spectra_[0].size() - 1;
    while (bound_at(lowest) < edge) ++lowest;
    while (bound_at(highest) < edge) --highest;
    return Passband{hz_of(lowest), hz_of(highest)};
}

double ChannelMeasurement::weighted_power() const noexcept {
    constexpr int kPoints = 2000;  // from 20 Hz to 20 kHz, evenly in pitch
    double power = 0;
    double weights = 0;
    for (int point = 0; point < kPoints; ++point) {
        const double hz = 20 * std::pow(1000, (point + 0.5) / kPoints);
        const auto bin = static_cast<std::size_t>(std::lround(hz / hz_of(1)));
        const Complex left = spectra_[0][bin];
        const Complex right = spectra_[1][bin];
        const double weight = k_weighted_power(hz);
        power += weight * (std::norm(left + right) + std::norm(left) + std::norm(right)) / 2;
        weights += weight;
    }
    return power / weights;
}

std::vector<float> ChannelMeasurement::prompt_taps(std::size_t input) const {
    if (peaks_[input] == 0) return {};
    // Every so-manyth bin is enough for a response of that length.
    const std::size_t stride = 2 * (spectra_[input].size() - 1) / kMinMeasuredFrames;
    std::vector<float> magnitudes(kMinMeasuredFrames / 2 + 1);
    for (std::size_t bin = 0; bin < magnitudes.size(); ++bin)
        magnitudes[bin] = std::abs(spectra_[input][bin * stride]);
    std::vector<float> taps = minimum_phase(magnitudes, kMaxPromptTaps);
    if (peaks_[input] < 0) {
        for (float& tap : taps) tap = -tap;
    }
    return taps;
}

}  // namespace sendspind
