#pragma once

#include "dsp/sample_writer.hpp"

namespace sendspind {

/// Reads the first two of a device's `channels` into `out`. A single channel goes to both sides.
/// Integers pass unchanged, and so do floats that were made from integers of up to 24 bits.
void read_samples(const std::uint8_t* in, SampleFormat format, std::size_t channels,
                  std::span<Frame> out) noexcept;

}  // namespace sendspind
