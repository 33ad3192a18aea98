#pragma once

#include <compare>
#include <string>

#include "base/bytes.hpp"
#include "protocol/roles/color_messages.hpp"

namespace sendspind {

struct ImageShape {
    bool png = false;  ///< or else JPEG
    int width = 0;
    int height = 0;

    // NOLINTNEXTLINE(modernize-use-nullptr,readability-implicit-bool-conversion)
    auto operator<=>(const ImageShape&) const = default;
};

/// The front cover of an audio file: the one inside it, or else one such as cover.jpg beside it. It
/// is scaled to fit, and padded with black. Empty if there is none. Blocks, and throws if it is
/// damaged.
Bytes render_cover(const std::string& path, const ImageShape& shape, bool may_look_above = true);

/// The colours of that cover, or none. Blocks and throws likewise.
Palette cover_palette(const std::string& path);

}  // namespace sendspind
