#pragma once

#include <complex>

namespace sendspind {

/// A second-order section, with a0 divided out.
struct Biquad {
    /// Those of Robert Bristow-Johnson's Audio EQ Cookbook.
    enum class Shape {
        low_pass,
        high_pass,
        band_pass,
        notch,
        all_pass,
        peaking,
        low_shelf,
        high_shelf
    };

    /// `frequency` is a fraction of the rate, below one half. Only peaks and shelves have a gain.
    static Biquad cookbook(Shape shape, double frequency, double q, double gain_db = 0) noexcept;

    /// At that fraction of the rate.
    [[nodiscard]] std::complex<double> response(double frequency) const noexcept;

    double b0 = 1;
    double b1 = 0;
    double b2 = 0;
    double a1 = 0;
    double a2 = 0;
};

/// What a Biquad remembers of one signal, in transposed direct form II.
struct BiquadState {
    double step(const Biquad& filter, double in) noexcept {
        const double out = filter.b0 * in + first;
        first = filter.b1 * in - filter.a1 * out + second;
        second = filter.b2 * in - filter.a2 * out;
        return out;
    }
    /// Call it now and then: in silence the state would decay into denormals, which are slow.
    void flush() noexcept {
        if (std::abs(first) + std::abs(second) < 1e-25) *this = {};
    }

    double first = 0;
    double second = 0;
};

}  // namespace sendspind
