#include "player/engine/trace_signal.hpp"

#include <fmt/core.h>

#include "playback/stages.hpp"

namespace sendspind {

SignalPath trace_signal(const OutputStatus& output, SyncMode sync, float gain,
                        const std::string& mixer_setting, bool overlaid,
                        const std::optional<FilterSettings>& filters) {
    if (!output.heard) return {};
    const DeviceInfo& device = output.device;
    SignalPath path;
    PlaybackChain::describe({*output.heard, device.format, sync, output.slipping, overlaid, gain,
                             mixer_setting, filters},
                            path);

    const bool cut = path.effect != Effect::rounded && output.heard->bits > device.significant_bits;
    if (!device.intermediary.empty()) path.add(Effect::altered, "then: " + device.intermediary);
    if (cut)
        path.add(Effect::altered,
                 fmt::format("then: the card keeps {} bits", device.significant_bits));
    return path;
}

}  // namespace sendspind
