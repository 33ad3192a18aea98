#pragma once

#include <alsa/asoundlib.h>

#include <optional>

#include "playback/dac_clock.hpp"

namespace sendspind {

/// Catches a card's position at the instant when it moves. Audio thread.
///
/// A USB card's position moves once a millisecond, so a reading is stale by an unknown part of
/// that. Reading again and again until it changes finds the instant to a few microseconds.
class EdgeFinder {
public:
    /// Tells `clock` of the next edge, if it can be caught. Takes a few milliseconds at most.
    void find(snd_pcm_t* pcm, Frames written, int rate, DacClock& clock) noexcept;

private:
    Frames step_{};  // the smallest that has been seen
    int misses_ = 0;
    int turns_to_skip_ = 0;
};

}  // namespace sendspind
