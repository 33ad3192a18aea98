#include "eq/loudness.hpp"

#include <algorithm>
#include <numbers>

#include "dsp/biquad.hpp"
#include "dsp/decibels.hpp"
#include "dsp/gain.hpp"

namespace sendspind {
namespace {

constexpr double kBassShelfHz = 70;
constexpr double kTrebleShelfHz = 3500;
constexpr double kMaxLoudnessBoostDb = 10;

void run_shelves(std::span<BiquadPair> shelves, std::span<FloatFrame> frames) noexcept {
    kernels().biquads(shelves, {&frames[0].left, &frames[0].right, 2, frames.size()});
    for (BiquadPair& shelf : shelves) shelf.flush();
}

}  // namespace

double loudness_boost_db(int volume, int reference) noexcept {
    const double below = db_of_amplitude(amplitude_of_volume(reference)) -
                         db_of_amplitude(amplitude_of_volume(volume));
    return std::clamp(below / 2, 0.0, kMaxLoudnessBoostDb);
}

LoudnessFilter::LoudnessFilter(int rate, std::size_t pairs)
    : rate_{rate},
      fade_{15ms, rate},
      current_(pairs),
      outgoing_(pairs),
      scratch_(kMaxBlockFrames) {}

void LoudnessFilter::move_to(float boost_db) noexcept {
    if (boost_db == boost_db_ || fade_.running()) return;
    if (flat()) std::ranges::fill(current_, Shelves{});
    boost_db_ = boost_db;
    std::ranges::copy(current_, outgoing_.begin());
    fade_.begin();
    const double q = 1 / std::numbers::sqrt2;
    const Biquad bass =
        Biquad::cookbook(Biquad::Shape::low_shelf, kBassShelfHz / rate_, q, boost_db);
    const Biquad treble =
        Biquad::cookbook(Biquad::Shape::high_shelf, kTrebleShelfHz / rate_, q, boost_db);
    for (Shelves& shelves : current_) {
        shelves[0].set(bass, bass);
        shelves[1].set(treble, treble);
    }
}

void LoudnessFilter::settle() noexcept {
    fade_.finish();
    for (Shelves& shelves : current_) {
        for (BiquadPair& shelf : shelves) shelf.clear();
    }
}

void LoudnessFilter::apply(ChannelPairs pairs) noexcept {
    const auto before = std::span{scratch_}.first(pairs[0].size());
    for (std::size_t pair = 0; pair < pairs.size(); ++pair) {
        if (fade_.running()) std::ranges::copy(pairs[pair], before.begin());
        run_shelves(current_[pair], pairs[pair]);
        if (!fade_.running()) continue;
        run_shelves(outgoing_[pair], before);
        fade_.mix(before, pairs[pair]);
    }
    fade_.advance(before.size());
}

}  // namespace sendspind
