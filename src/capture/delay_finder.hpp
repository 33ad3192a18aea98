#pragma once

#include "capture/microphone_recording.hpp"

namespace sendspind {

inline constexpr Duration kLongestMeasurableDelay = 2200ms;
/// The search begins this long before the sweep, for a card that overstates its own delay.
inline constexpr Duration kEarliestArrival = 100ms;

/// How long sweeps took from the card's output to the microphone.
struct DelayMeasurement {
    enum class Outcome { measured, nothing_heard, too_faint, clipped, interrupted, disagreement };
    /// Each value of `response` covers this long, and the first begins this long before the sound.
    static constexpr Duration kResponseStep = 500us;
    static constexpr Duration kResponseLead = 10ms;

    Outcome outcome = Outcome::nothing_heard;
    std::vector<Duration> repeats;  ///< of each sweep that was heard
    Duration delay{};               ///< their median
    Duration spread{};              ///< from the least to the greatest
    double margin_db = 0;           ///< of the strongest arrival over the noise
    std::vector<double> response;   ///< the first arrival and its echoes, in dB below the strongest
};

/// Finds the sweeps of sweeps.hpp, of which the first left the card at `began`. It goes by the
/// first arrival of each, since an echo may be the louder. Takes its time.
DelayMeasurement find_delay(const MicrophoneRecording& recording, LocalTime began);

}  // namespace sendspind
