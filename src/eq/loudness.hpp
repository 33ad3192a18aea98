#pragma once

#include <array>
#include <vector>

#include "dsp/crossfade.hpp"
#include "dsp/kernels.hpp"

namespace sendspind {

/// How far bass and treble are raised at `volume`: by half of what that is below `reference`, and
/// by at most 10 dB.
double loudness_boost_db(int volume, int reference) noexcept;

/// A low and a high shelf, which follow a boost without a click. Only the constructor allocates.
/// Audio thread.
class LoudnessFilter {
public:
    LoudnessFilter(int rate, std::size_t pairs);

    void move_to(float boost_db) noexcept;
    /// Skips the way there, and forgets the signal. For when nothing is sounding.
    void settle() noexcept;
    void apply(ChannelPairs pairs) noexcept;
    /// Whether apply() would change nothing.
    [[nodiscard]] bool flat() const noexcept { return boost_db_ == 0 && !fade_.running(); }

private:
    using Shelves = std::array<BiquadPair, 2>;

    int rate_;
    float boost_db_ = 0;
    Crossfade fade_;
    std::vector<Shelves> current_;  // for each pair
    std::vector<Shelves> outgoing_;
    std::vector<FloatFrame> scratch_;
};

}  // namespace sendspind
