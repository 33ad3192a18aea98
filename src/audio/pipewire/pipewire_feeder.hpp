#pragma once

#include "audio/alsa/card_status.hpp"
#include "audio/output.hpp"
#include "audio/pointer_step.hpp"
#include "base/lock_free.hpp"

namespace sendspind {

/// What a stream is told in one cycle of PipeWire's graph. Frames are at the graph's rate.
///
/// A timer starts each cycle. The card's driver then reads the pointer, and trims the timer so that
/// on average it finds the delay that it planned. The trimming takes ten seconds, never allows for
/// waking late, and goes by a pointer that may be stale. So the plan alone is not good enough.
struct GraphCycle {
    std::uint32_t driver = 0;
    int rate = 0;
    std::uint64_t position = 0;
    Frames quantum{};
    LocalTime began;          ///< as planned
    LocalTime woke;           ///< when we did; the driver read its pointer in between
    Frames planned_delay{};   ///< to the card's output, with any filters and offsets
    Frames measured_delay{};  ///< in the card's buffer; zero with no card
    Duration queued{};        ///< in the stream itself
    std::optional<CardStatus::Reading> card;  ///< of the card that probably plays, at `woke`
};

/// Fills a PipeWire stream in each cycle, and works out when that will be heard. It makes no call
/// to PipeWire. PipeWire's data thread, but for the atomics.
class PipeWireFeeder : NonMovable {
public:
    /// Which readings the clock gets.
    enum class Method { fine_pointer, coarse_pointer, card_status };

    /// What is known of the graph's driver. It outlives each stream, so that it is learned once.
    struct Driver {
        std::optional<std::uint32_t> id;
        CardClock clock;
        PointerStep step;
        /// Rises, and in the end for good, if the pointer moves by several steps at a time.
        int misfits = 0;
        Method method = Method::fine_pointer;
        Duration max_hidden{};  ///< that its card has reported beyond the pointer
    };

    PipeWireFeeder(const DeviceFormat& format, Driver& driver, StreamHealth& health) noexcept
        : format_{format}, driver_{driver}, health_{health} {}

    /// Writes `n` frames, which is more than none.
    void feed(const GraphCycle& cycle, std::uint8_t* out, std::size_t n) noexcept;

    /// Without a source and leave to sound, the graph gets silence.
    LockFree<AudioSource*> source{nullptr};
    Flag may_sound{false};

    /// As of the last cycle.
    LockFree<int> graph_rate{0};
    Published<Frames> quantum;
    Flag reads_card{false};
    /// Whether it has seen enough cycles at this quantum to place the sound, and to tell the next.
    Flag ready{false};
    /// Zero, or a quantum to run at for some cycles, because the driver is blind at this one.
    ///
    /// Quanta are powers of two, and so are the steps of many cards' pointers. A driver then finds
    /// just the delay that it planned while it drifts across a whole step, and nobody can tell
    /// where in the step it is. After some cycles that are shorter than a step, that delay falls
    /// between two steps. The driver never finds it again, and keeps crossing the edge between
    /// them, which tells us the time.
    Published<Frames> wanted_detour;
    /// Set it during those cycles. They may underrun, so nothing is learned from them.
    Flag on_detour{false};

private:
    /// The next frame is heard between these.
    struct Bounds {
        LocalTime from;
        LocalTime to;
    };

    void keep_time(const GraphCycle& cycle) noexcept;
    void skip_missed_cycles(const GraphCycle& cycle) noexcept;
    void follow_pointer(const GraphCycle& cycle) noexcept;
    void judge(const GraphCycle& cycle) noexcept;
    void follow_card(const GraphCycle& cycle) noexcept;
    void observe(const GraphCycle& cycle) noexcept;
    Bounds bounds_of(const GraphCycle& cycle) noexcept;
    Duration delay_beyond_card(const GraphCycle& cycle) noexcept;
    void restart() noexcept;
    [[nodiscard]] Duration step_length(int rate) const noexcept;
    [[nodiscard]] Duration uncertainty() const noexcept;

    const DeviceFormat& format_;
    Driver& driver_;
    StreamHealth& health_;
    std::optional<GraphCycle> last_;
    Frames written_{};
    Frames written_by_last_{};  // when the last cycle began
    bool placed_ = false;       // the clock has had a reading since it restarted
    bool blind_ = false;        // the driver is, as `wanted_detour` tells
    unsigned detours_ = 0;
    bool detouring_ = false;  // in the last cycle
    int steady_cycles_ = 0;   // since the quantum or the rate changed
    int suspect_cycles_ = 0;  // left, in which the card may turn out to have underrun
    int readings_ = 0;        // since the restart or the last change of method, up to a few
    int card_matches_ = 0;    // rises while the card's status moves with the graph
    Duration waking_{};       // from the planned start of a cycle to us, when it goes quickly
    Duration surplus_{};      // the mean of the planned delay less the measured one
    std::optional<Frames> surplus_plan_;      // the plan, less the quantum, that the surplus is of
    LocalTime replanned_ = LocalTime::min();  // at the last change of quantum
    int surplus_cycles_ = 0;
    LocalTime began_;  // the first cycle since the restart
};

}  // namespace sendspind
