#pragma once

#include <alsa/asoundlib.h>

#include <string>

#include "output/output.hpp"

namespace sendspind {

struct AlsaSettings {
    std::string pcm = "default";  ///< reaches ALSA unchanged
    Duration buffer = 90ms;
    bool mmap = true;  ///< where the device has it
};

/// An ALSA playback device, open and configured but not started. It holds no policy of timing.
struct AlsaPcm {
    /// Throws std::runtime_error, which names the step that failed.
    AlsaPcm(const AlsaSettings& settings, int stream_rate);

    [[nodiscard]] snd_pcm_t* get() const noexcept { return handle.get(); }

    Handle<snd_pcm_t, snd_pcm_close> handle;
    DeviceAbilities abilities;
    DeviceFormat format;
    snd_pcm_format_t alsa_format = SND_PCM_FORMAT_UNKNOWN;
    bool mmap = false;
    snd_pcm_uframes_t buffer = 0;
    snd_pcm_uframes_t period = 0;
    clockid_t stamp_clock = CLOCK_MONOTONIC_RAW;  ///< of the timestamps in its status
};

/// Sends alsa-lib's own complaints to the debug log instead of standard error.
void capture_alsa_messages() noexcept;

}  // namespace sendspind
