#pragma once

#include <array>
#include <optional>
#include <string>

#include "eq/profile.hpp"

namespace sendspind {

/// Whether the profile's channels are for different loudspeakers, so that they must reach the
/// card's just as it numbers them.
bool routes_channels(const Profile& profile) noexcept;

/// Remembers what the crossovers that have been on keep from each of the card's channels, so that
/// no later profile sends it there. One thread at a time.
///
/// A crossover is a profile that cuts off a channel's bass or treble, and also has a Copy, treats
/// its channels differently, or cuts as high up as only a tweeter needs.
class CrossoverGuard {
public:
    /// Why `profile` must not play, as a clause. Empty if it may.
    [[nodiscard]] std::string objection_to(const Profile& profile) const;
    /// It plays from now on.
    void note(const Profile& profile);

private:
    struct Edge {
        double hz;
        std::string profile;
    };

    std::array<std::optional<Edge>, kMaxFilteredChannels> lowest_;
    std::array<std::optional<Edge>, kMaxFilteredChannels> highest_;
};

}  // namespace sendspind
