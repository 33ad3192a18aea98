#include "eq/step_timing.hpp"

#include <algorithm>
#include <cmath>

#include "dsp/decibels.hpp"
#include "eq/design.hpp"

namespace sendspind {
namespace {

using Timings = std::array<ChannelTiming, kMaxNamedChannels>;

void time_copy(const step::Copy& copy, Timings& timings) {
    // The graph brings all the sources of a copy to one surplus.
    double surplus = 0;
    for (const ChannelTiming& timing : timings) surplus = std::max(surplus, timing.surplus);
    for (ChannelTiming& timing : timings) timing.surplus = surplus;

    const Timings before = timings;
    for (const auto& [target, terms] : copy.assignments) {
        ChannelTiming sum{.strength = 0, .surplus = surplus};
        for (const auto& [index, factor] : terms) {
            const ChannelTiming& source = before[index];
            sum.latest_response_delay =
                std::max(sum.latest_response_delay, source.latest_response_delay);
            sum.length = std::max(sum.length, source.length);
            if (std::abs(factor) * source.strength <= sum.strength) continue;
            sum.strength = std::abs(factor) * source.strength;
            sum.response_delay = source.response_delay;
            sum.asked_delay = source.asked_delay;
        }
        timings[target] = sum;
    }
}

void time_step(const Step& step, int rate, ChannelTiming& timing) {
    if (const auto* preamp = std::get_if<step::Preamp>(&step.action)) {
        timing.strength *= amplitude_of_db(preamp->db);
    } else if (const auto* delay = std::get_if<step::Delay>(&step.action)) {
        timing.asked_delay += delay->frames_at(rate) / rate;
        timing.length += delay->frames_at(rate) / rate;
        timing.surplus += to_seconds(kFractionSurplus);
    } else if (const auto* convolution = std::get_if<step::Convolution>(&step.action)) {
        const Response& response = *convolution->response;
        timing.strength *= response.peak_height;
        timing.response_delay = timing.response_delay.value_or(0) + response.peak_seconds;
        timing.latest_response_delay += response.peak_seconds;
        timing.length += static_cast<double>(response.taps.size()) / response.rate;
        timing.surplus += to_seconds(kConversionSurplus);
    } else if (std::holds_alternative<step::GraphicEq>(step.action)) {
        timing.length += to_seconds(kGraphicEqLength);
    }
}

}  // namespace

std::array<ChannelTiming, kMaxNamedChannels> time_steps(std::span<const Step> steps, int rate) {
    Timings timings;
    for (const Step& step : steps) {
        if (const auto* copy = std::get_if<step::Copy>(&step.action)) time_copy(*copy, timings);
        for (std::size_t channel = 0; channel < timings.size(); ++channel) {
            if (step.channels[channel]) time_step(step, rate, timings[channel]);
        }
    }
    return timings;
}

}  // namespace sendspind
