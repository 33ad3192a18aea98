#pragma once

#include "dsp/gain.hpp"
#include "playback/filter_stages.hpp"
#include "playback/scheduler.hpp"
#include "playback/stage.hpp"

namespace sendspind {

/// Brings the music that is due, corrected for drift, and as early as the filters need it. Audio
/// thread.
class MusicStage {
public:
    explicit MusicStage(const StageSetup& setup)
        : scheduler_{setup.queue, setup.shared}, filters_{setup.filters} {}

    /// Call once for each of the device's buffers, before its blocks.
    const Controls& begin(Presentation::Continuity continuity) noexcept {
        return scheduler_.begin(continuity);
    }
    void process(AudioBlock& block) noexcept;
    /// Includes what the decoder thread has done before.
    static void describe(const PathSettings& settings, SignalPath& path);

private:
    Scheduler scheduler_;
    const FilterLanes* filters_;
};

/// Mixes local sounds in, through filters of their own if the music has any. Audio thread.
class OverlayStage {
public:
    explicit OverlayStage(const StageSetup& setup);

    void process(AudioBlock& block) noexcept;
    static void describe(const PathSettings& settings, SignalPath& path);

private:
    void process_filtered(AudioBlock& block) noexcept;

    Overlay* overlay_;
    FilterLanes* filters_;
    std::optional<AudioBlock> sounds_;  // on their way through the filters
};

/// Applies the share of the volume that no mixer does. Audio thread.
class GainStage {
public:
    explicit GainStage(const StageSetup& setup) noexcept : gain_{setup.format.rate} {}

    void process(AudioBlock& block) noexcept;
    static void describe(const PathSettings& settings, SignalPath& path);

private:
    GainRamp gain_;
    bool sounding_ = false;  // in the block before
};

/// Maps the channels, dithers, and stores the frames as the device wants them. Audio thread.
class DeviceStage {
public:
    explicit DeviceStage(const StageSetup& setup)
        : writer_{setup.format.sample, setup.format.feeds} {}

    void process(AudioBlock& block) noexcept;
    static void describe(const PathSettings& settings, SignalPath& path);

private:
    SampleWriter writer_;
};

/// The audio thread's whole path, in order.
using PlaybackChain = StageChain<MusicStage, ProfileStage, OverlayStage, LoudnessStage, GainStage,
                                 LimiterStage, DeviceStage>;

}  // namespace sendspind
