#pragma once

#include <soxr.h>

#include <span>
#include <vector>

#include "base/handle.hpp"
#include "base/time.hpp"
#include "dsp/frame.hpp"

namespace sendspind {

/// The rate to open a device at, of those it has: the stream's own, or the lowest whole multiple
/// of it, or the nearest. `available` is ascending and not empty.
int choose_rate(std::span<const int> available, int stream_rate) noexcept;

/// Converts one unbroken run of frames between two fixed rates, with soxr. The first frame out
/// lies at the same instant as the first frame in. Not for the audio thread.
///
/// The run may adjoin audio at another rate. So that the filter does not ring at the join, it is
/// shown a reflection of the run beyond each end instead of silence.
class RateConverter {
public:
    RateConverter(int from, int to);

    /// Appends to `out` as much as can be converted so far.
    void convert(std::span<const Frame> in, std::vector<Frame>& out);
    /// Appends the rest. This ends the run.
    void finish(std::vector<Frame>& out);

    /// How many frames a whole run of `in` frames becomes.
    [[nodiscard]] Frames length_of(Frames in) const noexcept {
        return Frames{(count(in) * to_ + from_ / 2) / from_};
    }
    [[nodiscard]] int from() const noexcept { return from_; }
    [[nodiscard]] Frames consumed() const noexcept { return consumed_; }
    [[nodiscard]] Frames produced() const noexcept { return produced_; }

private:
    /// Null `in` drains the filter.
    void process(const Frame* in, std::size_t size, std::vector<Frame>& out);

    int from_;
    int to_;
    Handle<soxr, soxr_delete> soxr_;
    std::size_t margin_;         // frames of reflection
    std::size_t unwanted_;       // output still to come from the leading reflection
    std::vector<Frame> recent_;  // the last margin_ frames in
    Frames consumed_{};
    Frames produced_{};
};

}  // namespace sendspind
