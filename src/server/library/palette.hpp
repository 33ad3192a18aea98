#pragma once

#include <span>

#include "protocol/roles/color_messages.hpp"

namespace sendspind {

/// Of WCAG 2, from 1 to 21.
double contrast_ratio(Rgb first, Rgb second) noexcept;

/// The colours of a small picture, with the contrasts that the color role promises. `pixels` is not
/// empty.
Palette palette_of(std::span<const Rgb> pixels);

}  // namespace sendspind
