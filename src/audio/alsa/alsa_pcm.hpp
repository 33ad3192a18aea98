#pragma once

#include <alsa/asoundlib.h>

#include <string>

#include "audio/alsa/card_status.hpp"
#include "audio/input_settings.hpp"
#include "audio/output.hpp"
#include "audio/output_settings.hpp"
#include "base/error.hpp"

namespace sendspind {

/// Where in the kernel a device leads.
struct PcmPlace {
    int card = -1;  ///< negative if it is no card of the kernel's
    int device = 0;
    int subdevice = 0;
};

/// An ALSA device, open and configured but not started. It holds no policy of timing.
struct AlsaPcm {
    /// Throws std::runtime_error, which names the step that failed: an AlsaError if ALSA refused.
    AlsaPcm(const OutputSettings& settings, int stream_rate);
    /// The same for capture. The first channel is left, and the second, if there is one, right.
    explicit AlsaPcm(const InputSettings& settings);

    [[nodiscard]] snd_pcm_t* get() const noexcept { return handle.get(); }

    [[nodiscard]] Duration buffer_time() const noexcept {
        return duration_of(frames(buffer), format.rate);
    }
    [[nodiscard]] Duration period_time() const noexcept {
        return duration_of(frames(period), format.rate);
    }
    /// As people know it. Empty if no card of the kernel's is behind the device.
    [[nodiscard]] std::string card_name() const;
    /// Of the stream that the device leads to, if that can be read.
    [[nodiscard]] std::optional<CardStatus> card_status() const;
    /// Where the card's mixer is.
    [[nodiscard]] std::string control_device() const;

    Handle<snd_pcm_t, snd_pcm_close> handle;
    DeviceAbilities abilities;
    DeviceFormat format;
    int significant_bits = 32;
    bool mmap = false;
    snd_pcm_uframes_t buffer = 0;
    snd_pcm_uframes_t period = 0;
    clockid_t stamp_clock = CLOCK_MONOTONIC_RAW;  ///< of the timestamps in its status

private:
    std::string name_;
    PcmPlace place_;
};

/// The name to open.
std::string pcm_name(const OutputSettings& settings);

class AlsaError : public OutputError {
public:
    /// `otherwise` is the fault if the errno does not tell.
    AlsaError(int error, std::string_view step, OutputFault otherwise = OutputFault::other);

    const int code;  ///< an errno
};

/// The errno with which ALSA refused, or 0 if `error` is of another kind.
inline int alsa_code_of(const std::exception& error) noexcept {
    const auto* refusal = dynamic_cast<const AlsaError*>(&error);
    return refusal != nullptr ? refusal->code : 0;
}

/// Throws AlsaError, which names `step`, if `result` is an error of ALSA's.
void check_alsa(int result, std::string_view step);

using AlsaConfig = Handle<snd_config_t, snd_config_unref>;
/// alsa-lib's configuration, read again if its files have changed. Throws AlsaError.
AlsaConfig alsa_config();

/// alsa-lib keeps the definitions of the cards that were there when it first looked.
inline void forget_alsa_cards() noexcept {
    snd_config_update_free_global();
}

/// Sends alsa-lib's own complaints to the debug log instead of standard error.
void capture_alsa_messages() noexcept;

}  // namespace sendspind
