#pragma once

#include "protocol/messages.hpp"

namespace sendspind {

using Rgb = std::array<std::uint8_t, 3>;

inline constexpr std::array<const char*, 6> kColorNames{
    "background_dark", "background_light", "primary", "accent", "on_dark", "on_light"};
/// By kColorNames.
using Palette = std::array<std::optional<Rgb>, kColorNames.size()>;

struct TimedPalette {
    ServerTime from;  ///< when it takes effect
    Palette colors;
};

/// `color` in server/state. Throws BadInput.
void read_palette(Json object, TimedPalette& palette);
JsonObject write_palette(const TimedPalette& palette);

}  // namespace sendspind
