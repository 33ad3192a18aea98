#pragma once

#include "audio/alsa/alsa_pcm.hpp"

namespace sendspind {

/// Decoder thread.
class AlsaOutput final : public Output {
public:
    explicit AlsaOutput(OutputSettings settings);

    std::unique_ptr<OutputStream> open(int stream_rate) override;
    [[nodiscard]] std::string name() const override { return "alsa:" + pcm_name(settings_); }

private:
    OutputSettings settings_;
    bool opened_ = false;  // at the last try
    CardClock clock_;      // outlives each stream, so that the crystal is learned once
};

}  // namespace sendspind
