// The members of org.sendspind.Player1 that concern filters.

#include "bus/player/player_object.hpp"

namespace sendspind {
namespace {

Dictionary describe_profile(const Profile& profile) {
    std::vector<double> frequencies(Profile::kCurvePoints);
    for (std::size_t point = 0; point < frequencies.size(); ++point)
        frequencies[point] = Profile::curve_hz(point);
    std::vector<Dictionary> channels;
    for (std::size_t channel = 0; channel < profile.curves_db.size(); ++channel) {
        if (!profile.passbands[channel]) continue;
        Dictionary& one = channels.emplace_back();
        one.emplace("channel", natural(channel + 1));
        one.emplace("gains_db", profile.curves_db[channel]);
    }
    Dictionary fields;
    fields.emplace("name", bus_text(profile.name));
    fields.emplace("headroom_db", profile.headroom_db);
    fields.emplace("peak_db", profile.peak_db);
    fields.emplace("level_db", profile.loudness_db);
    fields.emplace("delay_ms", profile.delay_s * 1000);
    fields.emplace("warnings", bus_texts(profile.warnings));
    fields.emplace("frequencies_hz", frequencies);
    fields.emplace("channels", channels);
    return fields;
}

}  // namespace

void PlayerObject::declare_eq() {
    using Snapshot = const RoomSnapshot&;
    auto& o = object_;
    o.property("EqProfile", "s", [](Snapshot r) { return bus_text(r.eq_profile); });
    o.settable<std::string>([this](const std::string& name) { room_.use_profile(name); });
    o.property("EqProfiles", "as", [](Snapshot r) { return bus_texts(r.eq_profiles); });
    o.property("LoudnessDb", "d", [](Snapshot r) { return r.loudness_db; });
    o.method("GetEqProfile", {"s", {"name"}}, {"a{sv}", {"profile"}},
             [this](const std::string& name) { return describe_profile(*room_.eq().find(name)); });
    o.method("AuditionEqProfile", {"ss", {"name", "other"}}, {"d", {"gain_db"}},
             [this](const std::string& name, const std::string& other) {
                 const double gain_db = room_.audition_profile(name, other);
                 audition_caller_ = object_.caller();
                 return gain_db;
             });
    o.method("EndEqAudition", {}, {}, [this] { room_.end_audition(); });
}

}  // namespace sendspind
