#pragma once

#include "apps/setting_table.hpp"

namespace sendspind {

/// The spellings of the Python player and of sendspin-cpp-cli, where they mean what ours do.
void add_aliases(SettingTable& settings);

}  // namespace sendspind
