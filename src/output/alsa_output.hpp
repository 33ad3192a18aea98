#pragma once

#include "output/alsa_pcm.hpp"
#include "playback/dac_clock.hpp"

namespace sendspind {

class AlsaOutput final : public Output {
public:
    explicit AlsaOutput(AlsaSettings settings);

    std::unique_ptr<OutputStream> open(int stream_rate) override;
    [[nodiscard]] std::string name() const override { return "alsa:" + settings_.pcm; }
    [[nodiscard]] Duration expected_latency() const noexcept override { return settings_.buffer; }

private:
    AlsaSettings settings_;
    DacClock clock_;  // outlives each stream, so that the crystal is learned once
};

}  // namespace sendspind
