#pragma once

#include <algorithm>

#include "base/size.hpp"
#include "base/time.hpp"
#include "dsp/frame.hpp"

namespace sendspind {

/// An S-shaped passage from one signal to another, which may span many blocks. It starts as
/// finished. One thread at a time.
class Crossfade {
public:
    Crossfade(Duration length, int rate) noexcept
        : length_{to_size(count(frames_in(length, rate)))} {}

    void begin() noexcept { done_ = 0; }
    void finish() noexcept { done_ = length_; }
    void advance(std::size_t n) noexcept { done_ = std::min(done_ + n, length_); }
    [[nodiscard]] bool running() const noexcept { return done_ < length_; }

    /// The new signal's share, `ahead` frames from now.
    [[nodiscard]] float share(std::size_t ahead) const noexcept {
        const float x =
            static_cast<float>(std::min(done_ + ahead, length_)) / static_cast<float>(length_);
        return x * x * (3 - 2 * x);
    }

    /// Leaves the mix in `to`.
    void mix(std::span<const FloatFrame> from, std::span<FloatFrame> to) const noexcept {
        for (std::size_t i = 0; i < to.size(); ++i) {
            const float rest = 1 - share(i);
            to[i].left += rest * (from[i].left - to[i].left);
            to[i].right += rest * (from[i].right - to[i].right);
        }
    }

private:
    std::size_t length_;
    std::size_t done_ = length_;
};

}  // namespace sendspind
