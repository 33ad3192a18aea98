#include "player/card_migration.hpp"

#include <algorithm>

#include "audio/alsa/alsa_pcm.hpp"

namespace sendspind {
namespace {

/// HDMI with no screen does not.
bool opens_or_is_busy(const AlsaCard& card) {
    try {
        const AlsaPcm trial{{.target = card.pcm()}, 48000};
        return true;
    } catch (const std::runtime_error& error) {
        return alsa_code_of(error) == EBUSY;
    }
}

}  // namespace

void migrate_card(Settings& settings, const std::vector<AlsaCard>& cards, AlsaDefault alsa,
                  const std::function<bool(const AlsaCard&)>& works) {
    ChosenCard& chosen = settings.card;
    chosen.passed_over = {ChosenCard::kPulse};
    if (chosen.id.empty() && alsa == AlsaDefault::stock) {
        const auto first = std::ranges::find(cards, 0, &AlsaCard::index);
        if (first == cards.end() || !works(*first)) return;
        chosen.id = first->id;
        chosen.place = first->long_name;
    }
    settings.card_unsettled = false;
    if (chosen.id.empty()) return;  // it has played on a `default` that leads elsewhere
    const AlsaCard* own = find_chosen(cards, chosen);
    for (const AlsaCard& card : cards) {
        if (&card != own) chosen.passed_over.push_back(card.id);
    }
}

ChosenCard settled_card(StateStore& store, const OutputSettings& output) {
    Settings settings = store.settings();
    if (output.kind != OutputSettings::Kind::automatic) settings.card_unsettled = false;
    if (settings.card_unsettled)
        migrate_card(settings, list_cards(), alsa_default(), opens_or_is_busy);
    store.update(settings);
    return settings.card;
}

}  // namespace sendspind
