#include "eq/design.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>

#include <soxr.h>

#include "base/size.hpp"
#include "dsp/decibels.hpp"
#include "dsp/minimum_phase.hpp"
#include "dsp/sinc.hpp"

namespace sendspind {
namespace {

double graphic_gain_db(const step::GraphicEq& eq, double hz) noexcept {
    const auto above = std::ranges::upper_bound(eq.points, hz, {}, &step::GraphicEq::Point::hz);
    if (above == eq.points.begin()) return above->db;
    const auto below = above - 1;
    if (above == eq.points.end()) return below->db;
    return std::lerp(below->db, above->db,
                     std::log(hz / below->hz) / std::log(above->hz / below->hz));
}

}  // namespace

Biquad design_biquad(const step::Filter& filter, int rate) noexcept {
    using enum Biquad::Shape;
    const double frequency = filter.hz / rate;
    if (frequency >= 0.4999) {
        if (filter.shape == high_pass || filter.shape == band_pass) return {.b0 = 0};
        return {.b0 = filter.shape == low_shelf ? amplitude_of_db(filter.gain_db) : 1};
    }
    double q = filter.q;
    if (filter.octaves) {
        const double angle = 2 * std::numbers::pi * frequency;
        const double warped = std::numbers::ln2 / 2 * *filter.octaves * angle / std::sin(angle);
        q = 1 / (2 * std::sinh(std::min(warped, 10.0)));
    }
    return Biquad::cookbook(filter.shape, frequency, q, filter.gain_db);
}

Fir design_fraction(double fraction, int rate) {
    constexpr double kBeta = 10;  // flat within 0.001 dB up to 20 kHz at 44.1
    const std::size_t reach =
        std::min<std::size_t>(40, to_size(count(frames_in(kFractionSurplus, rate))));
    Fir fir{std::vector<float>(2 * reach), reach - 1};
    for (std::size_t tap = 0; tap < fir.taps.size(); ++tap) {
        const double t = static_cast<double>(tap) - static_cast<double>(fir.surplus) - fraction;
        fir.taps[tap] = static_cast<float>(windowed_sinc(t, static_cast<double>(reach), kBeta));
    }
    return fir;
}

Fir design_response(const Response& response, int rate) {
    if (response.rate == rate) return {response.taps};
    // Silence at each end keeps the converter's ringing. If it can, it lasts whole frames at both
    // rates.
    const std::int64_t unit = response.rate / std::gcd(response.rate, rate);
    std::int64_t margin = count(frames_in(6ms, response.rate));
    if (const std::int64_t whole = (margin / unit + 1) * unit;
        duration_of(Frames{whole}, response.rate) < kConversionSurplus)
        margin = whole;
    std::vector<double> padded(response.taps.size() + to_size(2 * margin));
    const double ratio = 1.0 * rate / response.rate;
    std::ranges::transform(response.taps, padded.begin() + to_offset(margin),
                           [&](float tap) { return tap / ratio; });

    Fir fir{std::vector<float>(to_size(std::llround(static_cast<double>(padded.size()) * ratio))),
            to_size(std::llround(static_cast<double>(margin) * ratio))};
    const soxr_io_spec_t io = soxr_io_spec(SOXR_FLOAT64_I, SOXR_FLOAT32_I);
    const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_VHQ, 0);
    const soxr_error_t error =
        soxr_oneshot(response.rate, rate, 1, padded.data(), padded.size(), nullptr, fir.taps.data(),
                     fir.taps.size(), nullptr, &io, &quality, nullptr);
    if (error != nullptr) throw std::runtime_error{std::string{"soxr: "} + error};
    return fir;
}

Fir design_graphic_eq(const step::GraphicEq& eq, int rate) {
    const std::size_t taps = std::bit_floor(to_size(count(frames_in(kGraphicEqLength, rate))));
    const std::size_t size = 4 * taps;
    std::vector<float> magnitudes(size / 2 + 1);
    for (std::size_t bin = 0; bin < magnitudes.size(); ++bin) {
        const double hz = static_cast<double>(bin) * rate / static_cast<double>(size);
        magnitudes[bin] = static_cast<float>(amplitude_of_db(graphic_gain_db(eq, hz)));
    }
    return {minimum_phase(magnitudes, taps)};
}

}  // namespace sendspind
