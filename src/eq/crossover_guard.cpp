#include "eq/crossover_guard.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "base/text/text.hpp"

namespace sendspind {
namespace {

// These are edges of a Passband, which a second-order filter has two octaves from its corner.
/// Below this it is a filter against rumble.
constexpr double kCutsBassHz = 14;
constexpr double kCutsTrebleHz = 10'000;
constexpr double kTweeterHz = 100;
/// Where each driver has a channel of its own, any cut is there to protect it.
constexpr double kAnyBassCutHz = 6;
constexpr double kAnyTrebleCutHz = 20'000;
/// Another crossover may lie up to two octaves further out.
constexpr double kLeeway = 4;

bool cuts_bass(const std::optional<Passband>& band) noexcept {
    return band && band->lowest_hz >= kCutsBassHz;
}
bool cuts_treble(const std::optional<Passband>& band) noexcept {
    return band && band->highest_hz <= kCutsTrebleHz;
}

bool reaches_far_beyond(const std::optional<Passband>& one,
                        const std::optional<Passband>& other) noexcept {
    return one && ((cuts_bass(other) && one->lowest_hz < other->lowest_hz / kLeeway) ||
                   (cuts_treble(other) && one->highest_hz > other->highest_hz * 2));
}

bool is_crossover(const Profile& profile) noexcept {
    const auto for_tweeter = [](const auto& band) { return band && band->lowest_hz >= kTweeterHz; };
    return profile.has_copy || routes_channels(profile) ||
           std::ranges::any_of(profile.passbands, for_tweeter);
}

}  // namespace

bool routes_channels(const Profile& profile) noexcept {
    const auto& bands = profile.passbands;
    return bands.size() > 2 || reaches_far_beyond(bands[0], bands[1]) ||
           reaches_far_beyond(bands[1], bands[0]);
}

std::string CrossoverGuard::objection_to(const Profile& profile) const {
    for (std::size_t channel = 0; channel < profile.passbands.size(); ++channel) {
        const std::optional<Passband>& band = profile.passbands[channel];
        if (!band) continue;
        const auto objection = [&](const char* what, const Edge& edge) {
            return fmt::format(
                "{} would send {} to channel {}, which the crossover {} keeps from it",
                quote(profile.name), what, channel + 1, quote(edge.profile));
        };
        const std::optional<Edge>& lowest = lowest_[channel];
        const std::optional<Edge>& highest = highest_[channel];
        if (lowest && band->lowest_hz < lowest->hz / kLeeway) return objection("bass", *lowest);
        if (highest && band->highest_hz > std::min(kAnyTrebleCutHz, highest->hz * kLeeway))
            return objection("treble", *highest);
    }
    return {};
}

void CrossoverGuard::note(const Profile& profile) {
    if (!is_crossover(profile)) return;
    for (std::size_t channel = 0; channel < profile.passbands.size(); ++channel) {
        const std::optional<Passband>& band = profile.passbands[channel];
        if (!band) continue;
        const bool is_split = profile.passbands.size() > 2;
        std::optional<Edge>& lowest = lowest_[channel];
        std::optional<Edge>& highest = highest_[channel];
        if (band->lowest_hz >= (is_split ? kAnyBassCutHz : kCutsBassHz) &&
            (!lowest || band->lowest_hz > lowest->hz))
            lowest = {band->lowest_hz, profile.name};
        if (band->highest_hz <= (is_split ? kAnyTrebleCutHz : kCutsTrebleHz) &&
            (!highest || band->highest_hz < highest->hz))
            highest = {band->highest_hz, profile.name};
    }
}

}  // namespace sendspind
