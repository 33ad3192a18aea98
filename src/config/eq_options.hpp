#pragma once

#include "config/setting_table.hpp"
#include "player/room_config.hpp"

namespace sendspind {

void add_eq_settings(SettingTable& settings, RoomConfig& room);

/// Reads the profiles, logs their warnings, and gives the output the channels that they need.
/// Blocks on the disk, and throws BadInput.
void load_profiles(RoomConfig& room);

}  // namespace sendspind
