#include "server/library/palette.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace sendspind {
namespace {

constexpr Rgb kBlack{0, 0, 0};
constexpr Rgb kWhite{255, 255, 255};
/// The role asks for 4.5. A background gets more, which leaves room for a colour on it.
constexpr double kTextContrast = 4.6;
constexpr double kBackgroundContrast = 11;
/// Between two colours that nobody would call the same, as a distance in RGB.
constexpr double kDistinctColors = 90;

double luminance(Rgb color) noexcept {
    const auto linear = [](std::uint8_t part) {
        const double value = part / 255.0;
        return value <= 0.04045 ? value / 12.92 : std::pow((value + 0.055) / 1.055, 2.4);
    };
    return 0.2126 * linear(color[0]) + 0.7152 * linear(color[1]) + 0.0722 * linear(color[2]);
}

/// Mixed with as little of `toward` as gives it that contrast with `against`.
Rgb with_contrast(Rgb color, Rgb toward, Rgb against, double contrast) noexcept {
    constexpr int kSteps = 64;
    for (int step = 0; step < kSteps; ++step) {
        Rgb mixed{};
        for (std::size_t i = 0; i < mixed.size(); ++i)
            mixed[i] = static_cast<std::uint8_t>(color[i] + (toward[i] - color[i]) * step / kSteps);
        if (contrast_ratio(mixed, against) >= contrast) return mixed;
    }
    return toward;
}

/// The pixels that are of nearly one colour.
struct Swatch {
    [[nodiscard]] Rgb mean() const noexcept {
        Rgb color{};
        std::ranges::transform(sums, color.begin(),
                               [&](int sum) { return static_cast<std::uint8_t>(sum / pixels); });
        return color;
    }
    /// A vivid colour stands for a cover better than a grey border of the same size.
    [[nodiscard]] double weight() const noexcept {
        const auto [least, most] = std::ranges::minmax(mean());
        return pixels * (0.25 + (most - least) / 255.0);
    }

    std::array<int, 3> sums{};
    int pixels = 0;
};

}  // namespace

double contrast_ratio(Rgb first, Rgb second) noexcept {
    const auto [darker, lighter] = std::minmax({luminance(first), luminance(second)});
    return (lighter + 0.05) / (darker + 0.05);
}

Palette palette_of(std::span<const Rgb> pixels) {
    std::map<int, Swatch> by_cell;
    for (const Rgb& pixel : pixels) {
        Swatch& swatch = by_cell[pixel[0] / 43 * 36 + pixel[1] / 43 * 6 + pixel[2] / 43];
        for (std::size_t i = 0; i < pixel.size(); ++i) swatch.sums[i] += pixel[i];
        ++swatch.pixels;
    }
    std::vector<Swatch> swatches;
    swatches.reserve(by_cell.size());
    for (const auto& entry : by_cell) swatches.push_back(entry.second);
    std::ranges::stable_sort(swatches, std::greater{}, &Swatch::weight);

    const Rgb primary = swatches.front().mean();
    const auto other = std::ranges::find_if(swatches, [&](const Swatch& swatch) {
        const Rgb color = swatch.mean();
        return std::hypot(color[0] - primary[0], color[1] - primary[1], color[2] - primary[2]) >
               kDistinctColors;
    });
    const Rgb accent = other != swatches.end() ? other->mean() : primary;
    const Rgb dark = with_contrast(primary, kBlack, kWhite, kBackgroundContrast);
    const Rgb light = with_contrast(primary, kWhite, kBlack, kBackgroundContrast);
    // What stands out from either background does so from black or white too.
    return {dark,
            light,
            primary,
            accent,
            with_contrast(accent, kWhite, dark, kTextContrast),
            with_contrast(accent, kBlack, light, kTextContrast)};
}

}  // namespace sendspind
