#pragma once

#include "ctl/format/layout.hpp"

/// The server's state as text for people, safe for a terminal.
namespace sendspind::ctl {

/// The name of the group with that id. If another of `groups` has the same name, it is followed by
/// what a command takes in its place.
std::string group_label(const std::vector<Fields>& groups, const std::string& id);
std::string library_text(const Fields& library);
std::string server_status_text(const Fields& status);
Rows player_rows(const std::vector<Fields>& players, const std::vector<Fields>& groups);
Rows group_rows(const std::vector<Fields>& groups);
Rows live_input_rows(const std::vector<Fields>& inputs, const std::vector<Fields>& groups);
/// `current` is the id that gets a mark. With `brief`, folders are left out.
Rows queue_rows(const std::vector<Fields>& passages, std::int64_t current, bool brief);

}  // namespace sendspind::ctl
