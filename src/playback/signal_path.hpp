#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <vector>

#include "codec/format.hpp"
#include "playback/audio_source.hpp"
#include "playback/sync_mode.hpp"

namespace sendspind {

/// What a step does to the samples, from the least to the most.
enum class Effect {
    exact,    ///< every sample passes unchanged
    altered,  ///< samples are dropped, repeated or cut short, but none is computed
    rounded,  ///< new values are computed, so a narrower device needs dither
};

/// What happens to the samples that are heard now, for people.
struct SignalPath {
    /// `text` is "step: what it does".
    void add(Effect step_effect, std::string text) {
        effect = std::max(effect, step_effect);
        steps.push_back(std::move(text));
    }
    [[nodiscard]] bool bit_perfect() const noexcept {
        return !steps.empty() && effect == Effect::exact;
    }
    bool operator==(const SignalPath&) const = default;

    std::vector<std::string> steps;  ///< none while nothing is heard
    Effect effect = Effect::exact;   ///< the greatest of any step
};

/// How a room that has filters is set.
struct FilterSettings {
    std::string profile;  ///< for people; empty if it changes nothing
    double loudness_db = 0;
};

/// How the stages are set at one moment, as the control thread knows it.
struct PathSettings {
    AudioFormat stream;
    DeviceFormat device;
    SyncMode sync = SyncMode::resample;
    bool slipping = false;      ///< a frame was dropped or repeated in the last seconds
    bool overlaid = false;      ///< by local sounds
    float gain = 1;             ///< in software
    std::string mixer_setting;  ///< what a mixer adds to that
    std::optional<FilterSettings> filters;
};

}  // namespace sendspind
