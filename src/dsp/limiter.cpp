#include "dsp/limiter.hpp"

#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/size.hpp"

namespace sendspind {
namespace {

/// Half a cycle of the deepest bass, so that the gain does not follow the waveform.
constexpr Duration kLimiterHold = 30ms;
/// From silence to full gain.
constexpr float kLimiterReleaseSeconds = 0.5F;

bool is_within_full_scale(std::span<const FloatFrame> frames) noexcept {
    return std::ranges::all_of(frames, [](FloatFrame frame) {
        return std::abs(frame.left) <= 1 && std::abs(frame.right) <= 1;
    });
}

}  // namespace

Limiter::Limiter(int rate, std::size_t pairs)
    : hold_{to_size(count(frames_in(kLimiterHold, rate)))},
      release_{1 / (kLimiterReleaseSeconds * static_cast<float>(rate))},
      targets_(delay_at(rate) + 1, 1.0F),
      gains_(kMaxBlockFrames) {
    lines_.assign(pairs, std::vector<FloatFrame>(delay()));
}

std::size_t Limiter::process(ChannelPairs pairs) noexcept {
    assert(pairs.size() == lines_.size() && pairs[0].size() <= gains_.size());
    if (reduced_ == 0 && std::ranges::all_of(pairs, is_within_full_scale)) {
        delay_all(pairs);
        return 0;
    }
    const auto gains = std::span{gains_}.first(pairs[0].size());
    for (std::size_t i = 0; i < gains.size(); ++i) {
        float peak = 1;
        for (const auto pair : pairs)
            peak = std::max({peak, std::abs(pair[i].left), std::abs(pair[i].right)});
        gains[i] = follow(1 / peak);
    }
    delay_all(pairs);
    for (const auto pair : pairs) {
        for (std::size_t i = 0; i < gains.size(); ++i)
            pair[i] = {pair[i].left * gains[i], pair[i].right * gains[i]};
    }
    return gains.size() - to_size(std::ranges::count(gains, 1.0F));
}

float Limiter::follow(float needed) noexcept {
    const auto window = static_cast<float>(targets_.size());
    // A peak also stops the release if that would pass it before it has come out.
    if (needed < 1 && needed < target_ + window * release_) {
        target_ = std::min(target_, needed);
        hold_left_ = hold_;
    } else if (hold_left_ > 0) {
        --hold_left_;
    } else {
        target_ = std::min(target_ + release_, 1.0F);
    }

    float& oldest = targets_[target_at_];
    target_at_ = target_at_ + 1 == targets_.size() ? 0 : target_at_ + 1;
    reduced_ += (target_ < 1 ? 1 : 0) - (oldest < 1 ? 1 : 0);
    reduction_ = reduced_ == 0 ? 0 : reduction_ + (double{oldest} - target_);
    oldest = target_;
    return static_cast<float>(1 - reduction_ / window);
}

void Limiter::delay_all(ChannelPairs pairs) noexcept {
    for (std::size_t done = 0; done < pairs[0].size();) {
        const std::size_t n = std::min(pairs[0].size() - done, delay() - line_at_);
        for (std::size_t pair = 0; pair < pairs.size(); ++pair)
            std::ranges::swap_ranges(pairs[pair].subspan(done, n),
                                     std::span{lines_[pair]}.subspan(line_at_, n));
        line_at_ = (line_at_ + n) % delay();
        done += n;
    }
}

void Limiter::rest() noexcept {
    if (reduced_ == 0) return;
    std::ranges::fill(targets_, 1.0F);
    target_ = 1;
    hold_left_ = reduced_ = 0;
    reduction_ = 0;
}

}  // namespace sendspind
