#include "dsp/minimum_phase.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>
#include <numbers>

#include "dsp/fft.hpp"

namespace sendspind {
namespace {

/// Drops the end for as far as it holds nothing above the arithmetic's own noise.
void trim_tail(std::vector<float>& taps) {
    double total = 0;
    for (const double tap : taps) total += tap * tap;
    double dropped = 0;
    while (taps.size() > 1) {
        dropped += std::pow(taps.back(), 2);
        if (dropped > total * 1e-13) return;
        taps.pop_back();
    }
}

}  // namespace

std::vector<float> minimum_phase(std::span<const float> magnitudes, std::size_t max_taps) {
    RealFft fft{2 * (magnitudes.size() - 1)};
    assert(max_taps <= fft.size());
    const auto size = static_cast<float>(fft.size());
    const float floor = std::max(std::ranges::max(magnitudes) * 1e-6F, 1e-20F);
    std::vector<Complex> spectrum(fft.bins());
    std::ranges::transform(magnitudes, spectrum.begin(), [&](float magnitude) {
        return std::log(std::max(magnitude, floor)) / size;
    });

    // Folding the cepstrum onto positive time moves every zero inside the unit circle.
    std::vector<float> taps(fft.size());
    fft.inverse(spectrum, taps);
    for (std::size_t i = 1; i < fft.size() / 2; ++i) {
        taps[i] *= 2;
        taps[fft.size() - i] = 0;
    }
    fft.forward(taps, spectrum);
    for (Complex& bin : spectrum) bin = std::exp(bin) / size;
    fft.inverse(spectrum, taps);

    taps.resize(max_taps);
    const std::size_t fade = max_taps / 4;
    for (std::size_t i = 0; i < fade; ++i) {
        const float angle =
            std::numbers::pi_v<float> * static_cast<float>(i) / static_cast<float>(fade);
        taps[max_taps - 1 - i] *= (1 - std::cos(angle)) / 2;
    }
    trim_tail(taps);
    taps.shrink_to_fit();
    return taps;
}

}  // namespace sendspind
