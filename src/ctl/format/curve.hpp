#pragma once

#include <string>

#include "ctl/format/fields.hpp"

namespace sendspind::ctl {

/// Plots the gains of what GetEqProfile gives, over a scale of frequencies. Channels that differ
/// are drawn with their numbers.
std::string draw_curves(const Fields& profile);

}  // namespace sendspind::ctl
