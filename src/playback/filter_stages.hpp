#pragma once

#include <optional>

#include "dsp/limiter.hpp"
#include "eq/loudness.hpp"
#include "playback/stage.hpp"

namespace sendspind {

// The stages of a room that has filters. In any other they do nothing. Audio thread.

/// When what goes into `lane` with this block leaves the card's output.
LocalTime heard_through(const FilterLane& lane, int rate, const AudioBlock& block) noexcept;

/// Takes the music through the profile that is on.
class ProfileStage {
public:
    explicit ProfileStage(const StageSetup& setup) noexcept
        : filters_{setup.filters}, gets_exact_{setup.shared.sync != SyncMode::resample} {}

    void process(AudioBlock& block) noexcept;
    static void describe(const PathSettings& settings, SignalPath& path);

private:
    FilterLanes* filters_;
    bool gets_exact_;
};

/// Raises bass and treble at low volume.
class LoudnessStage {
public:
    explicit LoudnessStage(const StageSetup& setup);

    void process(AudioBlock& block) noexcept;
    static void describe(const PathSettings& settings, SignalPath& path);

private:
    std::optional<LoudnessFilter> filter_;
    std::size_t ringing_;  // for so many frames after a sound
    std::size_t ringing_left_ = 0;
};

/// Keeps what the filters have raised from clipping.
class LimiterStage {
public:
    explicit LimiterStage(const StageSetup& setup);

    void process(AudioBlock& block) noexcept;
    static void describe(const PathSettings& settings, SignalPath& path);

private:
    std::optional<Limiter> limiter_;
    Counter& limited_;
    // For how many more frames the limiter gives out something that came in as such.
    std::size_t sound_left_ = 0;
    std::size_t floats_left_ = 0;
};

}  // namespace sendspind
