#include "dsp/biquad.hpp"

#include <array>
#include <cassert>
#include <numbers>

namespace sendspind {

Biquad Biquad::cookbook(Shape shape, double frequency, double q, double gain_db) noexcept {
    assert(frequency > 0 && frequency < 0.5 && q > 0);
    const double angle = 2 * std::numbers::pi * frequency;
    const double cosine = std::cos(angle);
    const double alpha = std::sin(angle) / (2 * q);
    const double a = std::pow(10, gain_db / 40);
    using Terms = std::array<double, 3>;
    // A high shelf is a low one with the spectrum turned over, which changes these signs.
    const auto shelf = [&](double sign, double side) -> Terms {
        const double middle = (a + 1) + sign * side * (a - 1) * cosine;
        const double skirt = 2 * std::sqrt(a) * alpha;
        return {middle + skirt, -2 * (sign * side * (a - 1) + (a + 1) * cosine), middle - skirt};
    };
    Terms zeros{};
    Terms poles{1 + alpha, -2 * cosine, 1 - alpha};
    switch (shape) {
        case Shape::low_pass:
            zeros = {(1 - cosine) / 2, 1 - cosine, (1 - cosine) / 2};
            break;
        case Shape::high_pass:
            zeros = {(1 + cosine) / 2, -(1 + cosine), (1 + cosine) / 2};
            break;
        case Shape::band_pass:
            zeros = {alpha, 0, -alpha};
            break;
        case Shape::notch:
            zeros = {1, -2 * cosine, 1};
            break;
        case Shape::all_pass:
            zeros = {1 - alpha, -2 * cosine, 1 + alpha};
            break;
        case Shape::peaking:
            zeros = {1 + alpha * a, -2 * cosine, 1 - alpha * a};
            poles = {1 + alpha / a, -2 * cosine, 1 - alpha / a};
            break;
        case Shape::low_shelf:
        case Shape::high_shelf:
            const double side = shape == Shape::low_shelf ? 1 : -1;
            zeros = shelf(-1, side);
            poles = shelf(1, side);
            for (double& term : zeros) term *= a;
            break;
    }
    return {zeros[0] / poles[0], zeros[1] / poles[0], zeros[2] / poles[0], poles[1] / poles[0],
            poles[2] / poles[0]};
}

std::complex<double> Biquad::response(double frequency) const noexcept {
    const std::complex<double> delay = std::polar(1.0, -2 * std::numbers::pi * frequency);
    return (b0 + (b1 + b2 * delay) * delay) / (1.0 + (a1 + a2 * delay) * delay);
}

}  // namespace sendspind
