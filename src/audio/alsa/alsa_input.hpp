#pragma once

#include "audio/input.hpp"

namespace sendspind {

std::unique_ptr<InputStream> open_alsa_input(const InputSettings& settings);

}  // namespace sendspind
