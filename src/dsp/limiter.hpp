#pragma once

#include <vector>

#include "base/size.hpp"
#include "base/time.hpp"
#include "dsp/frame.hpp"

namespace sendspind {

/// Keeps every channel within full scale, by turning all of them down together just before a peak.
/// What is within full scale already passes unchanged, and only later. Only the constructor
/// allocates. Audio thread.
class Limiter {
public:
    static constexpr Duration kLookAhead = 3ms;

    Limiter(int rate, std::size_t pairs);

    /// Returns how many of the frames it has turned down.
    std::size_t process(ChannelPairs pairs) noexcept;
    /// Ends the reduction. For when it holds only silence.
    void rest() noexcept;

    // In frames.
    static std::size_t delay_at(int rate) noexcept {
        return to_size(count(frames_in(kLookAhead, rate)));
    }
    [[nodiscard]] std::size_t delay() const noexcept { return targets_.size() - 1; }

private:
    /// `needed` is the gain for the newest frame in. Returns that for the frame out.
    float follow(float needed) noexcept;
    void delay_all(ChannelPairs pairs) noexcept;

    std::size_t hold_;  // frames
    float release_;     // for each frame
    std::vector<std::vector<FloatFrame>> lines_;
    std::size_t line_at_ = 0;

    float target_ = 1;
    std::size_t hold_left_ = 0;
    std::vector<float> targets_;  // the gain is their mean, which is never above the oldest need
    std::size_t target_at_ = 0;
    double reduction_ = 0;     // the sum of what they lack of 1
    std::size_t reduced_ = 0;  // how many of them lack anything
    std::vector<float> gains_;
};

}  // namespace sendspind
