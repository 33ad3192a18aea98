#pragma once

#include "config/setting_table.hpp"
#include "server/live/live_inputs.hpp"

namespace sendspind {

void add_live_settings(SettingTable& settings, LiveSettings& live);

/// Checks what concerns several of them. Throws BadInput.
void settle_live_settings(const LiveSettings& live);

}  // namespace sendspind
