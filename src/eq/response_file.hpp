#pragma once

#include <filesystem>
#include <memory>
#include <vector>

#include "eq/steps.hpp"

namespace sendspind {

inline constexpr std::size_t kMaxTaps = 1 << 19;

/// One for each channel of a file.
using Responses = std::vector<std::shared_ptr<const Response>>;

/// Reads a WAV, or another kind that libsndfile knows. Blocks, and throws BadInput.
Responses read_responses(const std::filesystem::path& path);

}  // namespace sendspind
