#include "output/pipewire_volume.hpp"

#include <spa/param/props.h>

#include <algorithm>
#include <cmath>
#include <vector>

namespace sendspind {

PipeWireVolume::PipeWireVolume(PipeWireClient& client, pw_stream* stream, std::size_t channels,
                               MixerLink& link)
    : loop_{client.loop()}, stream_{stream}, channels_{channels}, link_{link} {
    const auto on_request = [](void* self, int /*fd*/, std::uint32_t /*events*/) noexcept {
        static_cast<PipeWireVolume*>(self)->follow();
    };
    requests_ = pw_loop_add_io(loop_, link.fd(), SPA_IO_IN, false, on_request, this);
    follow();
}

PipeWireVolume::~PipeWireVolume() {
    if (requests_ != nullptr) pw_loop_destroy_source(loop_, requests_);
    link_.report({.serial = held_.serial});
}

void PipeWireVolume::follow() {
    held_ = link_.take();
    std::vector<float> volumes(channels_, static_cast<float>(held_.amplitude));
    float mute = held_.muted ? 1 : 0;
    setting_ = true;
    const int result = pw().stream_set_control(stream_, SPA_PROP_channelVolumes,
                                               static_cast<std::uint32_t>(channels_),
                                               volumes.data(), SPA_PROP_mute, 1, &mute, 0);
    setting_ = false;
    if (result >= 0) return report({});
    link_.report(
        {.serial = held_.serial, .problem = "PipeWire refuses to set the stream's volume"});
}

void PipeWireVolume::on_control(std::uint32_t id, const pw_stream_control& control) {
    if (setting_ || control.n_values == 0) return;
    const float highest = *std::max_element(control.values, control.values + control.n_values);
    if (id == SPA_PROP_mute && (highest > 0) != held_.muted) {
        held_.muted = highest > 0;
        report(MixerReport::Move{.muted = held_.muted});
    } else if (id == SPA_PROP_channelVolumes && highest != static_cast<float>(held_.amplitude)) {
        held_.amplitude = highest;
        report(MixerReport::Move{.amplitude = highest});
    }
}

void PipeWireVolume::report(const std::optional<MixerReport::Move>& moved) const {
    link_.report({.serial = held_.serial,
                  .trim = 1,
                  .setting = fmt::format("{:.1f} dB by PipeWire", 20 * std::log10(held_.amplitude)),
                  .moved = moved});
}

}  // namespace sendspind
