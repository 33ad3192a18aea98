#pragma once

#include <vector>

#include "base/time.hpp"
#include "eq/steps.hpp"

namespace sendspind {

// Turns steps into coefficients for one rate. Not for the audio thread.

/// A filter at or above half the rate becomes what it would do to all that is below.
Biquad design_biquad(const step::Filter& filter, int rate) noexcept;

/// Taps that come `surplus` frames later than they should, since they must ring before their time.
struct Fir {
    std::vector<float> taps;
    std::size_t surplus = 0;
};

/// No surplus of design_fraction() is longer.
inline constexpr Duration kFractionSurplus = 1ms;
/// Nor one of design_response().
inline constexpr Duration kConversionSurplus = 20ms;
/// The longest that design_graphic_eq() makes.
inline constexpr Duration kGraphicEqLength = 1s;

/// A delay of less than one frame.
Fir design_fraction(double fraction, int rate);
/// With the same frequency response, as far as both rates reach.
Fir design_response(const Response& response, int rate);
/// Minimum phase, with straight lines between the points, in decibels over octaves.
Fir design_graphic_eq(const step::GraphicEq& eq, int rate);

}  // namespace sendspind
