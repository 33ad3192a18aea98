#pragma once

#include <string>
#include <string_view>
#include <vector>

#include <set>
#include "eq/steps.hpp"

namespace sendspind {

/// The channels of a profile while it is read: their names, which of them have a signal, and
/// which are selected. Mistakes throw BadInput.
class ChannelTable {
public:
    /// For what follows `Channel:`.
    void select(std::string_view text);
    /// For what follows `Copy:`.
    step::Copy copy(std::string_view text);

    /// How many of the card's channels it takes to play all that have a signal. At least two.
    [[nodiscard]] std::size_t outputs() const noexcept;
    /// Made-up channels that were filled, and then never copied anywhere.
    [[nodiscard]] std::vector<std::string> unheard() const;

    ChannelSet selected{(1U << kMaxFilteredChannels) - 1};
    ChannelSet live{0b11};
    std::set<std::string> silent_sources;  ///< that copy() has met

private:
    [[nodiscard]] std::optional<std::size_t> find(const std::string& name) const;
    [[nodiscard]] std::size_t existing(const std::string& name) const;
    std::size_t existing_or_new(const std::string& name);
    std::vector<step::Copy::Term> terms_of(std::string_view sum);

    std::vector<std::string> made_up_;  // in lower case, as all names here
    ChannelSet unread_;
    /// A stereo profile has made up LL or LR, as for crossfeed. Then RL and RR are the other two
    /// ways from a side to a side, and not the rear channels.
    bool has_cross_terms_ = false;
};

}  // namespace sendspind
