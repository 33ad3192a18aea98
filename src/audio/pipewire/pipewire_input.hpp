#pragma once

#include <map>

#include "audio/input.hpp"

namespace sendspind {

std::unique_ptr<InputStream> open_pipewire_input(const InputSettings& settings);

/// Descriptions by name. Empty if PipeWire cannot be reached. Blocks.
std::map<std::string, std::string> pipewire_sources();

}  // namespace sendspind
