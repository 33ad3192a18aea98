#pragma once

#include <span>
#include <vector>

namespace sendspind {

/// The response with these magnitudes that comes soonest, cut to at most `max_taps`. `magnitudes`
/// are those of a RealFft, which should have at least four times that size. What is over 120 dB
/// below the greatest of them is raised to that. Takes its time.
std::vector<float> minimum_phase(std::span<const float> magnitudes, std::size_t max_taps);

}  // namespace sendspind
