#pragma once

#include <functional>
#include <optional>

#include "base/event/worker.hpp"
#include "dsp/channel_map.hpp"
#include "eq/crossover_guard.hpp"
#include "eq/equaliser.hpp"
#include "playback/signal_path.hpp"
#include "player/state_store.hpp"

namespace sendspind {

using Profiles = std::vector<std::shared_ptr<const Profile>>;

/// Which of a room's profiles plays. Control thread.
///
/// A request that throws Refusal has changed nothing.
class EqControl : NonMovable {
public:
    /// With no profiles and no `loudness`, the room has no filters for as long as it runs.
    /// `wake_engine` is called on another thread.
    EqControl(Profiles profiles, bool loudness, StateStore& store,
              std::function<void()> wake_engine);

    /// Null if the room has no filters.
    [[nodiscard]] Equaliser* equaliser() noexcept { return equaliser_ ? &*equaliser_ : nullptr; }

    /// Ends any audition, and is remembered.
    void use(const std::string& name);
    /// Plays one profile for now, turned down if it is louder than `other`. Returns that gain in
    /// dB.
    double audition(const std::string& name, const std::string& other);
    void end_audition();
    /// Keeps the old profiles, and logs why, if the new ones cannot take over safely.
    void reconfigure(Profiles profiles);
    /// The store has been reset.
    void reset();

    /// Throws Refusal.
    [[nodiscard]] const std::shared_ptr<const Profile>& find(const std::string& name) const;
    [[nodiscard]] const std::string& chosen() const noexcept { return chosen_->name; }
    /// Without "off".
    [[nodiscard]] std::vector<std::string> names() const;
    /// It does not give away what an audition plays.
    [[nodiscard]] std::optional<FilterSettings> describe(double loudness_db) const;

private:
    [[nodiscard]] std::string objection_to(const Profiles& profiles, const Profile& next) const;
    void choose(std::shared_ptr<const Profile> profile);
    void play(std::shared_ptr<const Profile> profile, double gain_db);

    StateStore& store_;
    std::function<void()> wake_engine_;
    std::shared_ptr<const Profile> off_ = std::make_shared<Profile>();
    Profiles profiles_;
    bool routed_;  // the card's channels were set up for a crossover
    LaneNeeds needs_;
    CrossoverGuard guard_;
    std::shared_ptr<const Profile> chosen_;
    bool auditioning_ = false;
    std::optional<Equaliser> equaliser_;
    LockFree<unsigned> requests_{0};
    Worker worker_;
};

/// The channels of the card that those profiles need, if they decide that.
std::optional<ChannelMap> channels_for(const Profiles& profiles);

}  // namespace sendspind
