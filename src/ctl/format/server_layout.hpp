#pragma once

#include "ctl/format/layout.hpp"

/// The server's state as text for people, safe for a terminal.
namespace sendspind::ctl {

std::string library_text(const Fields& library);
std::string server_status_text(const Fields& status);
Rows player_rows(const std::vector<Fields>& players);
Rows group_rows(const std::vector<Fields>& groups);
Rows live_input_rows(const std::vector<Fields>& inputs);
/// `current` is the id that gets a mark. With `brief`, folders are left out.
Rows queue_rows(const std::vector<Fields>& passages, std::int64_t current, bool brief);

}  // namespace sendspind::ctl
