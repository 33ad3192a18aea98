#pragma once

#include <array>
#include <span>

#include "eq/steps.hpp"

namespace sendspind {

/// How late the steps make one channel, in seconds.
struct ChannelTiming {
    // Along the strongest way from the input.
    double strength = 1;
    std::optional<double> response_delay;  ///< to the main peaks of the responses, if there are any
    double asked_delay = 0;                ///< by Delay

    // The greatest of any way.
    double latest_response_delay = 0;
    double length = 0;
    double surplus = 0;  ///< at most, at any rate
};

/// A delay that is given in frames counts at `rate`.
std::array<ChannelTiming, kMaxNamedChannels> time_steps(std::span<const Step> steps, int rate);

}  // namespace sendspind
