#pragma once

#include "output/mixer_link.hpp"
#include "output/output.hpp"
#include "output/output_settings.hpp"

namespace sendspind {

/// With a `stream_volume`, which must outlive the output, a PipeWire stream's volume follows it.
/// Opens nothing yet.
std::unique_ptr<Output> make_output(const OutputSettings& settings, MixerLink* stream_volume);

struct OutputName {
    std::string name;         ///< as OutputSettings are written, such as alsa:hw:CARD=DAC,DEV=0
    std::string description;  ///< one line; may be empty
    bool is_card = false;     ///< the hardware itself, with nothing before it
};

/// Every output that there is here. It opens none, so busy ones are there too. Blocks.
std::vector<OutputName> list_outputs();

}  // namespace sendspind
