#pragma once

#include <array>

#include "base/time.hpp"

/// What a calibration plays: a few sweeps, each a function of time alone, so that the speaker and
/// the microphone can each sample it by a crystal of its own.
///
/// A sweep falls, evenly in pitch. A speaker's harmonics then look like echoes; with a rising one
/// they would look like a sound that came early.
namespace sendspind::sweeps {

inline constexpr Duration kLength = 1s;
inline constexpr double kHighestHz = 9000;
inline constexpr double kLowestHz = 200;
/// After the first. The gaps differ, so that no sweep can be taken for the one after it.
inline constexpr std::array<Duration, 5> kStarts{0ms, 2900ms, 5900ms, 9000ms, 12200ms};
inline constexpr Duration kTotal = kStarts.back() + kLength;

/// The sample that many seconds into a sweep, or 0 outside it. What `rate` cannot carry is left
/// out.
float sample(double seconds, int rate) noexcept;

}  // namespace sendspind::sweeps
