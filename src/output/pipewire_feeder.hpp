#pragma once

#include "output/output.hpp"
#include "output/pipewire_library.hpp"

namespace sendspind {

/// What a PipeWire stream does in each cycle of the graph. PipeWire's data thread, but for the
/// atomics.
class PipeWireFeeder : Pinned {
public:
    /// The crystal of the graph's driver. It outlives each stream, so that it is learned once.
    struct Crystal {
        DacClock clock;
        std::uint32_t driver = SPA_ID_INVALID;
    };

    PipeWireFeeder(const DeviceFormat& format, Crystal& crystal, StreamHealth& health) noexcept
        : format_{format}, crystal_{crystal}, health_{health} {}

    void process(pw_stream* stream) noexcept;

    /// Without a source, a position and leave to sound, the graph gets silence.
    std::atomic<AudioSource*> source{nullptr};
    std::atomic<const spa_io_position*> position{nullptr};
    std::atomic<bool> may_sound{false};

    /// As of the last cycle. The thread is set before the others.
    std::atomic<pid_t> thread{0};
    std::atomic<int> graph_rate{0};
    std::atomic<Duration> quantum{};

private:
    /// Tells the clock when the next frame will be heard.
    void keep_time(const spa_io_clock& cycle, const pw_time& time, LocalTime woke) noexcept;
    Duration correction(Duration woke_after, Duration planned_delay,
                        Duration measured_delay) noexcept;

    const DeviceFormat& format_;
    Crystal& crystal_;
    StreamHealth& health_;
    Frames written_{};
    bool running_ = false;
    std::uint64_t last_position_ = 0;
    std::uint64_t last_duration_ = 0;
    std::int64_t last_delay_ = 0;
    int steady_cycles_ = 0;   // since the quantum or the rate changed
    Duration waking_{};       // from the planned start of a cycle to us, when it goes quickly
    Duration beyond_card_{};  // the mean of the planned delay less the measured one
    LocalTime expected_;      // when the next frame will be heard, by the last cycle
};

}  // namespace sendspind
