#pragma once

#include <doctest/doctest.h>

#include "support/simulation.hpp"

namespace sendspind::sim {

/// A sample and a half at 48 kHz.
inline constexpr double kOnTimeUs = 31;

inline double ms_between(ServerTime a, ServerTime b) {
    return to_millis(b - a);
}

/// Checks that every frame of `sound` is `late` behind its timestamp.
inline void check_in_sync(const Sound& sound, Duration late = {}, double within_us = kOnTimeUs) {
    CHECK(sound.earliest_us > to_millis(late) * 1000 - within_us);
    CHECK(sound.latest_us < to_millis(late) * 1000 + within_us);
}

/// Checks that `sound` is in sync and lasts from `from` to `to`, but for half a fade at either end.
inline void check_plays(const Sound& sound, ServerTime from, ServerTime to) {
    check_in_sync(sound);
    CHECK(std::abs(ms_between(from, sound.from)) < 1.7);
    CHECK(std::abs(ms_between(to, sound.to)) < 1.7);
}

}  // namespace sendspind::sim
