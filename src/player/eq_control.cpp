#include "player/eq_control.hpp"

#include <algorithm>

#include <fmt/ranges.h>

#include "base/log.hpp"
#include "base/refusal.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

LaneNeeds needs_of(const Profiles& profiles, LaneNeeds needs) {
    for (const auto& profile : profiles) needs.include(profile->needs);
    return needs;
}

const std::shared_ptr<const Profile>* profile_named(const Profiles& profiles,
                                                    const std::string& name) {
    const auto found =
        std::ranges::find(profiles, name, [](const auto& profile) { return profile->name; });
    return found != profiles.end() ? &*found : nullptr;
}

}  // namespace

std::optional<ChannelMap> channels_for(const Profiles& profiles) {
    if (std::ranges::none_of(profiles,
                             [](const auto& profile) { return routes_channels(*profile); }))
        return std::nullopt;
    return ChannelMap::of_filters(needs_of(profiles, {}).channels);
}

EqControl::EqControl(Profiles profiles, bool loudness, StateStore& store,
                     std::function<void()> wake_engine)
    : store_{store},
      wake_engine_{std::move(wake_engine)},
      profiles_{std::move(profiles)},
      routed_{channels_for(profiles_).has_value()},
      needs_{needs_of(profiles_, off_->needs)},
      chosen_{profiles_.empty() ? off_ : profiles_.front()} {
    if (profiles_.empty() && !loudness) return;
    guard_.note(*chosen_);
    const std::string& stored = store_.settings().eq_profile;
    if (const auto* last = stored == kProfileOff ? &off_ : profile_named(profiles_, stored)) {
        const std::string objection = guard_.objection_to(**last);
        if (objection.empty()) chosen_ = *last;
        if (!objection.empty())
            log::warning("the profile that was last on stays off: {}", objection);
    }
    guard_.note(*chosen_);
    equaliser_.emplace(chosen_, needs_);
    if (!profiles_.empty()) log::info("the profile is {}", quote(chosen_->name));
}

const std::shared_ptr<const Profile>& EqControl::find(const std::string& name) const {
    if (name == kProfileOff) return off_;
    if (const auto* profile = profile_named(profiles_, name)) return *profile;
    throw Refusal{Refusal::Kind::not_found,
                  fmt::format("there is no profile {}; {}", quote(name),
                              profiles_.empty() ? "the setting eq names none"
                                                : fmt::format("the room has {} and off",
                                                              fmt::join(names(), ", ")))};
}

std::vector<std::string> EqControl::names() const {
    std::vector<std::string> all(profiles_.size());
    std::ranges::transform(profiles_, all.begin(),
                           [](const auto& profile) { return profile->name; });
    return all;
}

void EqControl::use(const std::string& name) {
    const std::shared_ptr<const Profile>& profile = find(name);
    if (const std::string objection = guard_.objection_to(*profile); !objection.empty())
        throw Refusal{Refusal::Kind::not_supported, objection};
    if (!equaliser_) return;
    choose(profile);
    Settings settings = store_.settings();
    settings.eq_profile = name;
    store_.update(settings);
}

void EqControl::choose(std::shared_ptr<const Profile> profile) {
    if (profile->name != chosen_->name) log::info("the profile is now {}", quote(profile->name));
    guard_.note(*profile);
    chosen_ = std::move(profile);
    auditioning_ = false;
    play(chosen_, 0);
}

double EqControl::audition(const std::string& name, const std::string& other) {
    // It will go back and forth among these.
    const std::array all{find(name), find(other), chosen_};
    CrossoverGuard guard = guard_;
    for (const auto& profile : all) guard.note(*profile);
    for (const auto& profile : all) {
        if (const std::string objection = guard.objection_to(*profile); !objection.empty())
            throw Refusal{Refusal::Kind::not_supported, objection};
    }
    if (!equaliser_) throw Refusal{Refusal::Kind::not_supported, "the room has no profiles"};
    const double gain_db = std::min(0.0, all[1]->loudness_db - all[0]->loudness_db);
    auditioning_ = true;
    play(all[0], gain_db);
    return gain_db;
}

void EqControl::end_audition() {
    if (auditioning_) choose(chosen_);
}

void EqControl::play(std::shared_ptr<const Profile> profile, double gain_db) {
    worker_.submit([this, profile = std::move(profile), gain_db, needs = needs_,
                    request = ++requests_] {
        if (request != requests_) return;  // a later one waits
        try {
            equaliser_->use(profile, gain_db, needs);
        } catch (const std::exception& error) {
            log::error("cannot switch to the profile {}: {}", quote(profile->name), error.what());
        }
        if (equaliser_->outgrown()) wake_engine_();
    });
}

std::string EqControl::objection_to(const Profiles& profiles, const Profile& next) const {
    if (!equaliser_) return "the room was started without filters";
    if (const auto map = channels_for(profiles);
        map && (!routed_ || map->feeds.size() > needs_.channels))
        return "the card was opened for other channels";
    return guard_.objection_to(next);
}

void EqControl::reconfigure(Profiles profiles) {
    if (profiles.empty() && profiles_.empty()) return;
    const auto* next = profile_named(profiles, chosen_->name);
    const bool was_turned_off = store_.settings().eq_profile == kProfileOff && chosen_ == off_;
    if (next == nullptr) next = profiles.empty() || was_turned_off ? &off_ : profiles.data();
    const std::shared_ptr<const Profile> profile = *next;
    if (const std::string objection = objection_to(profiles, *profile); !objection.empty())
        return log::error("a restart is needed to change eq: {}", objection);
    profiles_ = std::move(profiles);
    needs_ = needs_of(profiles_, needs_);
    choose(profile);
}

void EqControl::reset() {
    if (!profiles_.empty() && guard_.objection_to(*profiles_.front()).empty())
        choose(profiles_.front());
}

std::optional<FilterSettings> EqControl::describe(double loudness_db) const {
    if (!equaliser_) return std::nullopt;
    if (auditioning_) return FilterSettings{"two profiles are being compared", loudness_db};
    if (chosen_->steps.empty()) return FilterSettings{"", loudness_db};
    const double headroom = chosen_->headroom_db;
    return FilterSettings{
        chosen_->name + (headroom > 0 ? fmt::format(", with {:.1f} dB of headroom", headroom) : ""),
        loudness_db};
}

}  // namespace sendspind
