#pragma once

#include <memory>
#include <mutex>

#include "eq/filter_lane.hpp"
#include "eq/profile.hpp"

namespace sendspind {

/// The filters of a device, for as long as it is open.
struct FilterLanes {
    int rate;
    std::size_t pairs;  ///< of channels
    FilterLane music;   ///< which must come early, by the lane's delay
    FilterLane sounds;
};

/// Gives each device that is opened its filters, and changes them while it plays. Any thread but
/// the audio thread, though all but lead() and outgrown() take their time.
class Equaliser : NonMovable {
public:
    Equaliser(std::shared_ptr<const Profile> profile, const LaneNeeds& needs);

    /// The lanes are changed for as long as the caller keeps them.
    std::shared_ptr<FilterLanes> open(int rate);
    /// `needs` covers every profile that may follow, and has as many channels as before.
    void use(std::shared_ptr<const Profile> profile, double gain_db, const LaneNeeds& needs);

    /// How much earlier than the card's output the music is needed, at most.
    [[nodiscard]] Duration lead() const noexcept { return lead_; }
    /// The lanes that are open cannot play the profile, so new ones must be opened.
    [[nodiscard]] bool outgrown() const noexcept { return outgrown_; }

private:
    [[nodiscard]] std::unique_ptr<LaneFilter> music_filter(int rate) const;
    [[nodiscard]] std::unique_ptr<LaneFilter> sounds_filter(int rate) const;
    [[nodiscard]] std::size_t pairs() const noexcept { return (needs_.channels + 1) / 2; }
    void publish_lead() noexcept;

    Published<Duration> lead_;
    Flag outgrown_;

    std::mutex mutex_;
    std::shared_ptr<const Profile> profile_;
    float gain_ = 1;
    LaneNeeds needs_;
    std::weak_ptr<FilterLanes> lanes_;
};

}  // namespace sendspind
