#pragma once

#include <array>

#include "dsp/drift_resampler.hpp"
#include "playback/audio_source.hpp"
#include "playback/drift_servo.hpp"
#include "playback/timeline_reader.hpp"

namespace sendspind {

/// Puts each frame at the port at its timestamp. Audio thread.
///
/// In silence it goes straight to the right place, to a fraction of a frame, so audio starts on
/// time and on pitch. While audio plays, it only steers the speed. To jump is to fade into silence.
class Scheduler {
public:
    static constexpr std::size_t kLargestBlock = DriftResampler::kLargestBlock;

    Scheduler(FrameQueue& queue, Exchange& exchange);

    /// Call once for each buffer, before its blocks. Returns the controls for that buffer.
    const Controls& begin(Presentation::Continuity continuity) noexcept;

    /// False, with `out` untouched, when the whole block is silence.
    bool render(std::span<FloatFrame> out, LocalTime heard, double stretch) noexcept;

private:
    [[nodiscard]] bool silent() const noexcept;
    bool place(ServerTime wanted, Duration length) noexcept;
    void steer(ServerTime wanted, double expected, Duration length) noexcept;
    void jump() noexcept;

    Exchange& exchange_;
    int rate_;
    TimelineReader reader_;
    DriftResampler resampler_;
    DriftServo servo_;
    Controls controls_;
    bool jumping_ = false;
    Duration far_off_for_{};
    std::array<Frame, 2 * kLargestBlock> input_{};
};

}  // namespace sendspind
