// Release 0.1.0 played on ALSA's first card, and stored none. This keeps such a room on its
// speakers.
#pragma once

#include <functional>

#include "audio/alsa/alsa_cards.hpp"
#include "audio/output_settings.hpp"
#include "player/state_store.hpp"

namespace sendspind {

/// Stores the card that the room has played on, and passes over all else that it has now. If that
/// card is not yet known and the first one is missing or fails `works`, the card stays unsettled.
void migrate_card(Settings& settings, const std::vector<AlsaCard>& cards, AlsaDefault alsa,
                  const std::function<bool(const AlsaCard&)>& works);

/// The stored card, after doing that with this machine's cards if it is due. Then it blocks on
/// ALSA.
ChosenCard settled_card(StateStore& store, const OutputSettings& output);

}  // namespace sendspind
