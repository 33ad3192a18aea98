#include "output/alsa_control.hpp"

#include <algorithm>
#include <cmath>

#include "base/text.hpp"
#include "output/alsa_pcm.hpp"

namespace sendspind {
namespace {

std::string volume_controls_of(snd_mixer_t* mixer) {
    std::string names;
    for (auto* one = snd_mixer_first_elem(mixer); one != nullptr; one = snd_mixer_elem_next(one)) {
        if (snd_mixer_selem_has_playback_volume(one) == 0) continue;
        const unsigned index = snd_mixer_selem_get_index(one);
        names += fmt::format("{}{}{}", names.empty() ? "" : ", ", snd_mixer_selem_get_name(one),
                             index > 0 ? fmt::format(",{}", index) : "");
    }
    return names.empty() ? "none" : names;
}

}  // namespace

AlsaControl::AlsaControl(const std::string& device, const std::string& name) {
    snd_mixer_t* mixer = nullptr;
    check_alsa(snd_mixer_open(&mixer, 0), "cannot open a mixer");
    mixer_.reset(mixer);
    check_alsa(snd_mixer_attach(mixer, device.c_str()), "cannot open the mixer " + quote(device));
    check_alsa(snd_mixer_selem_register(mixer, nullptr, nullptr), "cannot read the mixer");
    check_alsa(snd_mixer_load(mixer), "cannot read the mixer");

    snd_mixer_selem_id_t* id = nullptr;
    check_alsa(snd_mixer_selem_id_malloc(&id), "cannot read the mixer");
    id_.reset(id);
    const auto comma = name.rfind(',');
    const auto index =
        comma == std::string::npos ? std::nullopt : parse_integer(name.substr(comma + 1));
    snd_mixer_selem_id_set_name(id, name.substr(0, index ? comma : name.size()).c_str());
    snd_mixer_selem_id_set_index(id, static_cast<unsigned>(index.value_or(0)));

    snd_mixer_elem_t* control = element();
    long highest = 0;
    snd_mixer_selem_get_playback_volume_range(control, &lowest_, &highest);
    long least = 0;
    long most = 0;
    if (snd_mixer_selem_get_playback_dB_range(control, &least, &most) < 0 || least >= most) {
        throw std::runtime_error{"the control has no scale in dB"};
    }
    full_scale_db_ = std::min(0.0, static_cast<double>(most) / 100);
}

snd_mixer_elem_t* AlsaControl::element() const {
    snd_mixer_elem_t* found = snd_mixer_find_selem(mixer_.get(), id_.get());
    if (found != nullptr && snd_mixer_selem_has_playback_volume(found) != 0) return found;
    throw std::runtime_error{"the card has no such volume control; it has " +
                             volume_controls_of(mixer_.get())};
}

void AlsaControl::set(double amplitude, bool muted) {
    snd_mixer_elem_t* control = element();
    long step = lowest_;
    if (amplitude > 0) {
        const double wanted = full_scale_db_ + 20 * std::log10(amplitude);
        check_alsa(
            snd_mixer_selem_ask_playback_dB_vol(control, std::lround(wanted * 100), -1, &step),
            "cannot read the control's scale");
        // On many cards the lowest step is a mute, whatever the scale says.
        if (step <= lowest_ && decibels_of(lowest_ + 1) <= full_scale_db_) step = lowest_ + 1;
    }
    const auto turn = [&](bool on) {
        if (snd_mixer_selem_has_playback_switch(control) == 0) return;
        check_alsa(snd_mixer_selem_set_playback_switch_all(control, on ? 1 : 0),
                   "cannot set the switch");
    };
    if (muted) turn(false);
    check_alsa(snd_mixer_selem_set_playback_volume_all(control, step), "cannot set the control");
    if (!muted) turn(true);
}

AlsaControl::Position AlsaControl::position() const {
    snd_mixer_elem_t* control = element();
    Position now{lowest_};
    for (int number = 0; number <= SND_MIXER_SCHN_LAST; ++number) {
        const auto channel = static_cast<snd_mixer_selem_channel_id_t>(number);
        if (snd_mixer_selem_has_playback_channel(control, channel) == 0) continue;
        long step = lowest_;
        snd_mixer_selem_get_playback_volume(control, channel, &step);
        now.step = std::max(now.step, step);
        if (int on = 0; snd_mixer_selem_get_playback_switch(control, channel, &on) == 0) {
            now.on = now.on.value_or(false) || on != 0;
        }
    }
    return now;
}

double AlsaControl::decibels_of(long step) const {
    long hundredths = 0;
    check_alsa(snd_mixer_selem_ask_playback_vol_dB(element(), step, &hundredths),
               "cannot read the control's scale");
    return hundredths <= SND_CTL_TLV_DB_GAIN_MUTE ? -HUGE_VAL
                                                  : static_cast<double>(hundredths) / 100;
}

double AlsaControl::amplitude_of(long step) const {
    return std::pow(10, (decibels_of(step) - full_scale_db_) / 20);
}

std::vector<pollfd> AlsaControl::descriptors() const {
    std::vector<pollfd> all(std::max(0, snd_mixer_poll_descriptors_count(mixer_.get())));
    snd_mixer_poll_descriptors(mixer_.get(), all.data(), static_cast<unsigned>(all.size()));
    return all;
}

void AlsaControl::refresh() {
    check_alsa(snd_mixer_handle_events(mixer_.get()), "the mixer has gone");
}

}  // namespace sendspind
