#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "base/time.hpp"
#include "dsp/frame.hpp"

namespace sendspind {

/// Takes a stretch out of audio that comes in pieces, with a short fade on either side so that it
/// does not click. One thread at a time.
class BacklogCut {
public:
    /// It takes nothing out.
    BacklogCut() = default;
    BacklogCut(Duration length, int rate) noexcept
        : fade_{count(frames_in(kFade, rate))},
          resumes_at_{fade_ + count(frames_in(length, rate))} {}

    /// Appends what is left of `frames` to `out`.
    void pass(std::span<const Frame> frames, std::vector<Frame>& out) {
        for (; !frames.empty() && at_ < resumes_at_ + fade_; ++at_, frames = frames.subspan(1)) {
            const std::int64_t gain = std::max(fade_ - 1 - at_, at_ - resumes_at_);  // over fade_
            const auto faded = [&](std::int32_t sample) {
                return static_cast<std::int32_t>(sample * gain / fade_);
            };
            if (gain >= 0) out.push_back({faded(frames[0].left), faded(frames[0].right)});
        }
        out.insert(out.end(), frames.begin(), frames.end());
    }

private:
    static constexpr Duration kFade = 5ms;

    // In frames, from the start of the first fade.
    std::int64_t fade_ = 0;
    std::int64_t resumes_at_ = 0;
    std::int64_t at_ = 0;
};

}  // namespace sendspind
