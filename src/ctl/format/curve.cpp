#include "ctl/format/curve.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/format.h>

namespace sendspind::ctl {
namespace {

constexpr std::size_t kCurveColumns = 70;
constexpr double kCurveRows = 12;
/// A crossover falls for ever.
constexpr double kDeepestCurveDb = 36;

/// The gain in each column. Of several, the one that strays most, so that a narrow dip shows.
std::vector<double> curve_columns(const std::vector<double>& gains) {
    std::vector<double> columns;
    for (std::size_t column = 0; column < kCurveColumns && gains.size() >= kCurveColumns;
         ++column) {
        const auto first =
            gains.begin() + static_cast<std::ptrdiff_t>(column * gains.size() / kCurveColumns);
        const auto last = gains.begin() +
                          static_cast<std::ptrdiff_t>((column + 1) * gains.size() / kCurveColumns);
        const double level = (*first + last[-1]) / 2;
        columns.push_back(*std::ranges::max_element(
            first, last, {}, [&](double gain) { return std::abs(gain - level); }));
    }
    return columns;
}

std::string frequency_scale(const std::vector<double>& frequencies) {
    std::string scale(kCurveColumns + 4, ' ');
    for (const int hz : {20, 50, 100, 200, 500, 1000, 2000, 5000, 10'000, 20'000}) {
        const auto point = static_cast<std::size_t>(std::ranges::lower_bound(frequencies, hz) -
                                                    frequencies.begin());
        const std::string label =
            hz < 1000 ? fmt::format("|{}", hz) : fmt::format("|{}k", hz / 1000);
        scale.replace(std::min(point * kCurveColumns / frequencies.size(), kCurveColumns - 1),
                      label.size(), label);
    }
    return "    Hz " + scale.erase(scale.find_last_not_of(' ') + 1) + '\n';
}

}  // namespace

std::string draw_curves(const Fields& profile) {
    std::vector<std::pair<char, std::vector<double>>> curves;
    std::vector<double> all;
    for (const Fields& channel : profile.list("channels")) {
        curves.emplace_back('0' + channel.integer("channel"),
                            curve_columns(channel.numbers("gains_db")));
        all.insert(all.end(), curves.back().second.begin(), curves.back().second.end());
    }
    const std::vector<double> frequencies = profile.numbers("frequencies_hz");
    if (all.empty() || frequencies.empty()) return {};
    const double highest = std::ranges::max(all);
    const double lowest = std::max(std::ranges::min(all), highest - kDeepestCurveDb);
    const double step = std::max(1.0, std::ceil((highest - lowest) / kCurveRows));

    std::string text;
    for (long row = std::lround(highest / step); row >= std::lround(lowest / step); --row) {
        std::string line(kCurveColumns, row == 0 ? '.' : ' ');
        for (const auto& [mark, columns] : curves) {
            for (std::size_t column = 0; column < columns.size(); ++column) {
                if (std::lround(columns[column] / step) != row) continue;
                line[column] = line[column] == ' ' || line[column] == '.' ? mark : '*';
            }
        }
        text += fmt::format("{:3.0f} dB {}\n", static_cast<double>(row) * step,
                            line.erase(line.find_last_not_of(' ') + 1));
    }
    return text + frequency_scale(frequencies);
}

}  // namespace sendspind::ctl
