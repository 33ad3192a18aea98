#pragma once

#include <string>
#include <vector>

#include "server/library/passage.hpp"
#include "server/sources/tags.hpp"

namespace sendspind {

inline constexpr std::size_t kMaxCueSheetBytes = 1 << 20;

/// The audio tracks of a cue sheet. Each path is as the sheet has it, with forward slashes. The
/// tracks of a file leave none of it out. Throws BadInput, which names the line.
std::vector<Passage> parse_cue_sheet(std::string_view bytes);

/// The tracks of a file that has a cue sheet inside it; or else none.
std::vector<Passage> tracks_inside(const std::string& path, const FileTags& tags);

}  // namespace sendspind
