#include "protocol/roles/color_messages.hpp"

#include <algorithm>

namespace sendspind {

void read_palette(Json object, TimedPalette& palette) {
    palette.from = read_server_time(object["timestamp"].integer());
    for (std::size_t i = 0; i < kColorNames.size(); ++i) {
        const auto color = object.find(kColorNames[i]);
        const auto parts = color ? color->array() : std::vector<Json>{};
        // A colour is not worth a connection, so an odd one is left out or brought into range.
        palette.colors[i].reset();
        if (parts.size() != Rgb{}.size()) continue;
        std::ranges::transform(parts, palette.colors[i].emplace().begin(), [](Json part) {
            return static_cast<std::uint8_t>(std::clamp<std::int64_t>(part.integer(), 0, 255));
        });
    }
}

JsonObject write_palette(const TimedPalette& palette) {
    JsonObject json;
    json.integer(
        "timestamp",
        std::chrono::floor<std::chrono::microseconds>(palette.from).time_since_epoch().count());
    for (std::size_t i = 0; i < kColorNames.size(); ++i) {
        if (const auto& color = palette.colors[i])
            json.integers(kColorNames[i], std::vector<std::uint32_t>{color->begin(), color->end()});
    }
    return json;
}

}  // namespace sendspind
