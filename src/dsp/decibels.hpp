#pragma once

#include <algorithm>
#include <cmath>

namespace sendspind {

/// What silence reads as, since JSON has no infinity.
inline constexpr double kSilenceDb = -150;

inline double db_of_power(double power) noexcept {
    return power > 0 ? std::max(kSilenceDb, 10 * std::log10(power)) : kSilenceDb;
}
inline double db_of_amplitude(double amplitude) noexcept {
    return db_of_power(amplitude * amplitude);
}
inline double amplitude_of_db(double db) noexcept {
    return std::pow(10, db / 20);
}

}  // namespace sendspind
