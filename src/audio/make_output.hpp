#pragma once

#include "audio/mixer_channel.hpp"
#include "audio/output.hpp"
#include "audio/output_settings.hpp"

namespace sendspind {

/// `chosen` is what `auto` remembered at the last run. With a `stream_volume`, which must outlive
/// the output, a PipeWire stream's volume follows it. Opens nothing yet.
std::unique_ptr<Output> make_output(const OutputSettings& settings, const ChosenCard& chosen,
                                    MixerChannel* stream_volume);

/// Each sink and each card once, or with `all` every name of ALSA's that works. A card is opened
/// for a moment to try it, and one that is busy or has no screen is listed with that. Blocks.
std::vector<DeviceName> list_outputs(bool all);

}  // namespace sendspind
