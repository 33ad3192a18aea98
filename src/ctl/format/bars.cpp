#include "ctl/format/bars.hpp"

#include <langinfo.h>

#include <algorithm>
#include <array>
#include <clocale>
#include <cmath>
#include <string_view>

namespace sendspind::ctl {

// NOLINTBEGIN(concurrency-mt-unsafe): there is one thread
bool locale_has_unicode() {
    std::setlocale(LC_CTYPE, "");
    return std::string_view{nl_langinfo(CODESET)} == "UTF-8";
}
// NOLINTEND(concurrency-mt-unsafe)

std::vector<std::string> draw_bars(std::span<const double> values, int height, bool unicode) {
    constexpr std::array kBlocks{" ", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    constexpr std::array kAscii{" ", "_", "_", ".", ".", ":", ":", "#", "#"};
    std::vector<std::string> rows;
    for (int below = height - 1; below >= 0; --below) {
        std::string& row = rows.emplace_back();
        for (const double value : values) {
            const double filled =
                std::isnan(value) ? 0 : std::clamp(value * height - below, 0.0, 1.0);
            row += (unicode ? kBlocks : kAscii)[std::lround(filled * 8)];
        }
    }
    return rows;
}

}  // namespace sendspind::ctl
