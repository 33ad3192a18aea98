#include "eq/steps.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

namespace sendspind {

Response::Response(int file_rate, std::vector<float> samples)
    : rate{file_rate}, taps{std::move(samples)} {
    assert(!taps.empty());
    // Many files are padded with zeros, which would cost as much as any other tap.
    while (taps.size() > 1 && taps.back() == 0) taps.pop_back();

    const auto peak = std::ranges::max_element(taps, {}, [](float tap) { return std::abs(tap); });
    peak_height = std::abs(*peak);
    // The top of a parabola through the peak and its neighbours.
    const double before = peak == taps.begin() ? 0 : peak[-1];
    const double after = peak + 1 == taps.end() ? 0 : peak[1];
    const double bend = 2.0 * *peak - before - after;
    const double fraction = bend == 0 ? 0 : (after - before) / (2 * bend);
    peak_seconds = std::max(0.0, static_cast<double>(peak - taps.begin()) + fraction) / rate;
}

}  // namespace sendspind
