#pragma once

#include <functional>
#include <optional>

#include "dsp/drift_resampler.hpp"
#include "server/live/backlog_cut.hpp"
#include "server/live/backlog_watch.hpp"
#include "server/live/writer_clock.hpp"
#include "server/stream/timeline.hpp"
#include "server/stream/transport.hpp"

namespace sendspind {

struct LiveTiming {
    Duration reserve = 100ms;  ///< against a writer that is late
    Duration idle_after = 5s;  ///< of silence
};

/// Puts audio on a timeline as it comes, as soon as its players can play it. It has no clock and
/// does no I/O. Control thread.
///
/// It is awake from the first sound until there has been none for a while. A writer may keep its
/// own time, which is then followed by resampling. Or it may write as fast as it is read, which
/// shows when it has got far ahead. That one is made to wait, and its samples stay as they are.
///
/// After a stall, a writer that keeps its own time delivers a backlog. The players have had their
/// gap, so that much is cut out, and the delay is as it was. But a backlog that gets far ahead
/// cannot be told from a writer with no clock, and stays.
class LiveStream : NonMovable {
public:
    /// `on_wakefulness` is called when awake() has changed. It may call set_requirements().
    LiveStream(LiveTiming timing, std::function<void()> on_wakefulness)
        : timing_{timing}, on_wakefulness_{std::move(on_wakefulness)} {}

    /// With nobody listening, audio is thrown away at its own pace. A need that the reserve
    /// cannot meet costs one gap, as long as the difference.
    void set_requirements(const std::optional<BufferRequirements>& requirements);
    void feed(int rate, std::span<const Frame> frames, ServerTime now);
    /// Call it after feed(), and again at the time that it returns.
    std::optional<ServerTime> update(ServerTime now);

    /// A writer that can be kept waiting should not be read again before this.
    [[nodiscard]] ServerTime wants_more_at() const noexcept;
    /// One that cannot should have its audio dropped while this is true.
    [[nodiscard]] bool overfull(ServerTime now) const noexcept;
    [[nodiscard]] bool awake() const noexcept { return awake_; }
    /// Whether its last sound has been heard.
    [[nodiscard]] bool silent(ServerTime now) const noexcept { return now > sound_until_; }
    /// From a frame's coming until it is heard. Zero while none is.
    [[nodiscard]] Duration latency() const noexcept { return resampler_ ? latency_ : 0s; }
    [[nodiscard]] double speed() const noexcept { return clock_.speed(); }
    [[nodiscard]] Timeline& timeline() noexcept { return timeline_; }

private:
    void begin_run(int rate, ServerTime now);
    void end_run();
    void follow_writer(ServerTime now) noexcept;
    void append(std::span<const Frame> frames);
    /// When the players will be short, unless more has come.
    [[nodiscard]] ServerTime runs_out() const noexcept;
    [[nodiscard]] Duration reserve() const noexcept { return timing_.reserve + extra_reserve_; }

    LiveTiming timing_;
    std::function<void()> on_wakefulness_;
    std::optional<BufferRequirements> requirements_;
    Timeline timeline_{ChunkLength::live};
    bool awake_ = false;
    ServerTime sound_until_;
    ServerTime discarded_until_;
    Duration latency_{};

    std::optional<DriftResampler> resampler_;  // during a run of audio with no gap
    int rate_ = 0;
    std::vector<Frame> unresampled_;
    WriterClock clock_;
    bool writer_waits_ = false;
    std::optional<ServerTime> ran_out_at_;  // since it woke
    Duration extra_reserve_{};              // for a writer that has been late
    BacklogWatch backlog_;
    BacklogCut cut_;
};

}  // namespace sendspind
