#include "dsp/sinc.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sendspind {
namespace {

double bessel_i0(double x) noexcept {
    double sum = 1;
    double term = 1;
    for (int k = 1; term > sum * 1e-16; ++k) {
        term *= x * x / (4.0 * k * k);
        sum += term;
    }
    return sum;
}

}  // namespace

double windowed_sinc(double t, double half_width, double beta) noexcept {
    const double angle = std::numbers::pi * t;
    const double across = t / half_width;
    return (t == 0 ? 1 : std::sin(angle) / angle) *
           bessel_i0(beta * std::sqrt(std::max(0.0, 1 - across * across))) / bessel_i0(beta);
}

SincInterpolator::SincInterpolator(std::size_t taps, double cutoff) : taps_{taps} {
    constexpr double kBeta = 9;
    const auto half = static_cast<double>(reach());
    rows_.reserve((kSincPhases + 1) * taps);
    for (std::size_t phase = 0; phase <= kSincPhases; ++phase) {
        for (std::size_t tap = 0; tap < taps; ++tap) {
            const double t =
                static_cast<double>(tap) - (half - 1) - static_cast<double>(phase) / kSincPhases;
            rows_.push_back(
                static_cast<float>(cutoff * windowed_sinc(cutoff * t, cutoff * half, kBeta)));
        }
    }
}

}  // namespace sendspind
