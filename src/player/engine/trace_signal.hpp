#pragma once

#include "playback/signal_path.hpp"
#include "player/engine/output_status.hpp"

namespace sendspind {

/// The stages, and then whatever lies between us and the card's output. `gain` is software's, and
/// `mixer_setting` says what a mixer adds. `overlaid`: by local sounds.
SignalPath trace_signal(const OutputStatus& output, SyncMode sync, float gain,
                        const std::string& mixer_setting, bool overlaid,
                        const std::optional<FilterSettings>& filters = {});

}  // namespace sendspind
