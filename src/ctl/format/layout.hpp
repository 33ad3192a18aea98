#pragma once

#include <string>
#include <vector>

#include "ctl/format/fields.hpp"

/// Text for people. All that comes out is safe for a terminal. `status` is PlayerProxy::status().
namespace sendspind::ctl {

using Rows = std::vector<std::vector<std::string>>;

/// Lines of aligned columns.
std::string table(const Rows& rows);

/// The parts that are not empty, with commas between them.
std::string listed(const std::vector<std::string>& parts);

/// M:SS, or H:MM:SS.
std::string clock_text(std::int64_t ms);

/// As describe(), but on or off for a flag.
std::string setting_text(const Value& value);

std::string volume_text(std::int64_t volume, bool muted);

/// The instance, or a word for the default room.
std::string instance_text(const Fields& status);

/// The title and the artist. Empty if neither is known.
std::string track_text(const Fields& status);

/// The position, and the duration if there is one. Empty if the position is not known.
std::string progress_text(const Fields& status);

/// What the room does with an input. Empty if it uses none.
std::string capture_text(const Fields& status);
std::string status_text(const Fields& status);

/// A line for each field.
std::string fields_text(const Fields& fields);

}  // namespace sendspind::ctl
