#include "protocol/activation.hpp"

namespace sendspind {
namespace {

bool allowed(PskCategory psk, bool unpaired_access, Activities activities) noexcept {
    if (psk == PskCategory::long_term) return !activities.pairing;
    return unpaired_access || !activities.playback;
}

}  // namespace

bool playback_capable(PskCategory psk, bool unpaired_access, Activities activities) noexcept {
    return allowed(psk, unpaired_access, {.playback = true, .pairing = activities.pairing});
}

Verdict judge_activation(PskCategory psk, bool unpaired_access, Activities activities,
                         bool names_roles) noexcept {
    const auto admissible = [&](bool access) {
        return allowed(psk, access, activities) &&
               (!names_roles || playback_capable(psk, access, activities));
    };
    if (admissible(unpaired_access)) return Verdict::admissible;
    return admissible(true) ? Verdict::pairing_required : Verdict::unauthorized;
}

}  // namespace sendspind
