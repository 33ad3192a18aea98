#pragma once

#include "config/setting_table.hpp"
#include "player/room_config.hpp"

namespace sendspind {

/// Line-in and calibration.
void add_input_settings(SettingTable& settings, RoomConfig& room);

}  // namespace sendspind
