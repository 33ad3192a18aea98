#pragma once

#include <vector>

#include "ctl/client/player_proxy.hpp"
#include "ctl/client/subscription.hpp"

namespace sendspind::ctl {

inline constexpr int kSpectrumRate = 15;

/// The spectrum of what one room plays. A room that will not give it, as to a user who may only
/// read, has none.
class SpectrumFeed {
public:
    /// Throws Failure if the room has gone.
    explicit SpectrumFeed(const PlayerProxy& room);

    /// Levels from 0 to 1, or none if nothing has come lately. Does not wait.
    const std::vector<double>& levels(Interrupts& interrupts);

private:
    void subscribe() const;

    PlayerProxy room_;
    Subscription subscription_;
    std::vector<double> levels_;
    LocalTime received_;
};

}  // namespace sendspind::ctl
