#pragma once

#include <span>
#include <string>
#include <vector>

namespace sendspind::ctl {

/// Takes the user's locale for characters, and tells whether it has more than ASCII.
bool locale_has_unicode();

/// A column for each value, of which 1 fills all `height` rows. The top row comes first.
std::vector<std::string> draw_bars(std::span<const double> values, int height, bool unicode);

}  // namespace sendspind::ctl
