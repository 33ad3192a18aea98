#include "eq/equaliser.hpp"

#include <cassert>
#include <cmath>

#include "dsp/decibels.hpp"
#include "dsp/limiter.hpp"

namespace sendspind {

Equaliser::Equaliser(std::shared_ptr<const Profile> profile, const LaneNeeds& needs)
    : profile_{std::move(profile)}, needs_{needs} {
    publish_lead();
}

void Equaliser::publish_lead() noexcept {
    lead_ = needs_.lead + Limiter::kLookAhead + 1ms;
}

std::shared_ptr<FilterLanes> Equaliser::open(int rate) {
    const std::scoped_lock lock{mutex_};
    const auto in_frames = [rate](Duration time) { return to_size(count(frames_in(time, rate))); };
    std::unique_ptr<LaneFilter> sounds = sounds_filter(rate);
    const std::size_t prompt_latency = sounds->graph.block();
    // Two frames allow for rounding.
    std::shared_ptr<FilterLanes> lanes{new FilterLanes{
        rate,
        pairs(),
        {rate, in_frames(needs_.lead) + 2, in_frames(needs_.length), music_filter(rate)},
        {rate, prompt_latency, in_frames(needs_.prompt_length), std::move(sounds)}}};
    lanes_ = lanes;
    outgrown_ = false;
    return lanes;
}

void Equaliser::use(std::shared_ptr<const Profile> profile, double gain_db,
                    const LaneNeeds& needs) {
    const std::scoped_lock lock{mutex_};
    assert(needs.channels <= needs_.channels);
    profile_ = std::move(profile);
    gain_ = static_cast<float>(amplitude_of_db(gain_db));
    const LaneNeeds before = needs_;
    needs_.include(needs);
    publish_lead();

    const std::shared_ptr<FilterLanes> lanes = lanes_.lock();
    if (!lanes) return;
    if (needs_ != before) outgrown_ = true;
    if (outgrown_) return;
    lanes->music.offer(music_filter(lanes->rate));
    lanes->sounds.offer(sounds_filter(lanes->rate));
}

std::unique_ptr<LaneFilter> Equaliser::music_filter(int rate) const {
    FilterGraph graph{profile_->steps, 2 * pairs(), rate, profile_->block};
    const double delay = profile_->delay_s * rate + static_cast<double>(graph.surplus());
    return std::make_unique<LaneFilter>(
        LaneFilter{.graph = std::move(graph),
                   .advance = to_size(std::llround(delay)),
                   .remainder = delay - std::round(delay),
                   .gain = gain_,
                   .transparent = profile_->steps.empty() && gain_ == 1});
}

std::unique_ptr<LaneFilter> Equaliser::sounds_filter(int rate) const {
    FilterGraph graph{profile_->prompt_steps, 2 * pairs(), rate, FilterGraph::kSmallBlock};
    const double delay = profile_->prompt_delay_s * rate + static_cast<double>(graph.surplus());
    return std::make_unique<LaneFilter>(
        LaneFilter{.graph = std::move(graph), .remainder = delay, .gain = gain_});
}

}  // namespace sendspind
