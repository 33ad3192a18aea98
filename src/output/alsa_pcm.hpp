#pragma once

#include <alsa/asoundlib.h>

#include <string>

#include "base/error.hpp"
#include "output/output.hpp"
#include "output/output_settings.hpp"

namespace sendspind {

/// An ALSA playback device, open and configured but not started. It holds no policy of timing.
struct AlsaPcm {
    /// Throws std::runtime_error, which names the step that failed.
    AlsaPcm(const OutputSettings& settings, int stream_rate);

    [[nodiscard]] snd_pcm_t* get() const noexcept { return handle.get(); }

    /// Has poll() wait for this much room. Returns 0 or a negative errno.
    [[nodiscard]] int wake_at(snd_pcm_uframes_t room) const noexcept;

    /// The first plugin that may change the samples, by ALSA's title for it. Empty if there is
    /// none.
    [[nodiscard]] std::string intermediary() const;
    /// Where the card's mixer is.
    [[nodiscard]] std::string control_device() const;

    Handle<snd_pcm_t, snd_pcm_close> handle;
    DeviceAbilities abilities;
    DeviceFormat format;
    int significant_bits = 32;
    bool mmap = false;
    snd_pcm_uframes_t buffer = 0;
    bool shared = false;  ///< as by dmix, whose wake-ups do not fall on our periods
    snd_pcm_uframes_t period = 0;
    clockid_t stamp_clock = CLOCK_MONOTONIC_RAW;  ///< of the timestamps in its status
};

/// The name to open.
std::string pcm_name(const OutputSettings& settings);

/// Throws std::runtime_error, which names `step`, if `result` is an error of ALSA's.
void check_alsa(int result, std::string_view step);

/// Sends alsa-lib's own complaints to the debug log instead of standard error.
void capture_alsa_messages() noexcept;

}  // namespace sendspind
