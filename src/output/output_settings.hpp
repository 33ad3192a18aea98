#pragma once

#include <string>

#include "base/time.hpp"
#include "dsp/sample_writer.hpp"

namespace sendspind {

struct OutputSettings {
    enum class Kind { automatic, alsa, pipewire, pipe, null };

    Kind kind = Kind::automatic;
    /// An ALSA name, which reaches ALSA unchanged; a PipeWire sink; or a path. Empty for the
    /// default.
    std::string target;
    Duration buffer = 90ms;
    ChannelMap channels;
    bool mmap = true;  ///< where the device has it

    int pipe_rate = 48000;
    SampleFormat pipe_sample = SampleFormat::s32;

    std::string node_name = "sendspind";  ///< by which PipeWire remembers the stream
    std::string title;                    ///< by which people know it there
};

}  // namespace sendspind
