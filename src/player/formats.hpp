#pragma once

#include <optional>

#include "codec/format.hpp"
#include "output/output.hpp"

namespace sendspind {

/// Every format that we offer a server, best first. A server takes the first that it can make, so
/// what the device plays without conversion leads. `preferred` goes before all the rest.
std::vector<AudioFormat> rank_formats(const DeviceAbilities& device,
                                      const std::optional<AudioFormat>& preferred);

}  // namespace sendspind
