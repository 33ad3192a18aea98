#pragma once

#include <string>
#include <vector>

#include "audio/chosen_card.hpp"

namespace sendspind {

/// A card that can play, as ALSA describes it.
struct AlsaCard {
    int index = 0;  ///< may differ at the next boot
    std::string id;
    std::string driver;
    std::string name;
    std::string long_name;
    int device = 0;  ///< its first for playback
    std::string device_name;

    /// A name that opens it, and lets other programs share it where ALSA's set-up does.
    [[nodiscard]] std::string pcm() const;
};

/// Best first.
enum class CardKind { added, jack, hdmi, silent };

/// `added` is a USB DAC or a HAT, and `silent` a card with no speakers, such as the loopback.
CardKind kind_of(const AlsaCard& card);

/// The card that `chosen` means, if it is there.
const AlsaCard* find_chosen(const std::vector<AlsaCard>& cards, const ChosenCard& chosen);

/// Whether `card` takes over from `last`, the card that `chosen` means.
bool displaces_chosen(const AlsaCard& card, const AlsaCard& last, const ChosenCard& chosen);

/// In the order in which a person would mean them, whatever the order in which they were found.
std::vector<AlsaCard> rank_cards(const std::vector<AlsaCard>& cards, const ChosenCard& chosen);

}  // namespace sendspind
