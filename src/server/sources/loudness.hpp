#pragma once

#include <string>

#include "server/sources/source.hpp"

namespace sendspind {

/// A file's integrated loudness by EBU R 128, in LUFS, from at most its first 20 minutes. Blocks,
/// and throws std::runtime_error with a clause.
double measure_loudness(const std::string& path, const Abandoned& abandoned);

}  // namespace sendspind
