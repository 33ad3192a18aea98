#include "output/pipewire_feeder.hpp"

#include <algorithm>
#include <cstring>

namespace sendspind {
namespace {

/// A driver's reckoning strays by less than this from one cycle to the next.
constexpr Duration kLargestStray = 2ms;
/// For this many cycles after a change of quantum, a driver's times are in flux.
constexpr int kSettlingCycles = 4;
constexpr Duration kSlowWaking = 200us;
/// A smaller difference between the planned and the measured delay is the driver's error.
constexpr Duration kLeastFilterDelay = 1ms;

/// From CLOCK_MONOTONIC, which PipeWire uses.
LocalTime to_local(std::int64_t monotonic_ns) noexcept {
    for (int tries = 3;; --tries) {
        timespec now{};
        const LocalTime before = LocalClock::now();
        clock_gettime(CLOCK_MONOTONIC, &now);
        if (LocalClock::now() - before < 10us || tries == 0) {
            return before + Duration{monotonic_ns - SPA_TIMESPEC_TO_NSEC(&now)};
        }
    }
}

}  // namespace

void PipeWireFeeder::process(pw_stream* stream) noexcept {
    pw_buffer* buffer = pw().stream_dequeue_buffer(stream);
    if (buffer == nullptr) return;
    const LocalTime now = LocalClock::now();
    spa_data& data = buffer->buffer->datas[0];
    auto* out = static_cast<std::uint8_t*>(data.data);
    const std::size_t stride = format_.frame_bytes();
    const std::size_t room = out != nullptr ? data.maxsize / stride : 0;
    const std::size_t n =
        buffer->requested > 0 ? std::min<std::size_t>(buffer->requested, room) : room;
    const Duration length = duration_of(frames(n), format_.rate);

    pw_time time{};
    pw().stream_get_time_n(stream, &time, sizeof time);
    const spa_io_position* cycle = position;
    AudioSource* audio = source;
    const bool timed = cycle != nullptr && time.rate.denom > 0 && n > 0;
    if (timed && audio != nullptr && may_sound) {
        keep_time(cycle->clock, time, now);
        const Presentation when = crystal_.clock.present(written_);
        audio->fill(out, n, when);
        written_ += frames(n);
        expected_ += length;
        health_.note_turn(now, when.heard + length, length);
        health_.note_clock(crystal_.clock);
    } else {
        std::fill_n(out, n * stride, 0);
        running_ = false;
    }
    if (timed) {
        if (thread == 0) thread = gettid();
        const int rate = static_cast<int>(time.rate.denom);
        quantum = duration_of(frames(cycle->clock.duration), rate);
        if (graph_rate.exchange(rate) != rate) steady_cycles_ = 0;
    }

    *data.chunk = {.size = static_cast<std::uint32_t>(n * stride),
                   .stride = static_cast<std::int32_t>(stride)};
    buffer->size = n;
    pw().stream_queue_buffer(stream, buffer);
}

void PipeWireFeeder::keep_time(const spa_io_clock& cycle, const pw_time& time,
                               LocalTime woke) noexcept {
    if (running_ && cycle.position == last_position_) return;  // asked twice in one cycle
    const auto ticks = [&](std::int64_t n) {
        return duration_of(Frames{n}, static_cast<int>(time.rate.denom));
    };
    const LocalTime began = to_local(time.now);
    const LocalTime heard =
        began + ticks(time.delay) + duration_of(frames(time.buffered + time.queued), format_.rate);
    steady_cycles_ =
        cycle.duration == last_duration_ ? std::min(steady_cycles_ + 1, kSettlingCycles) : 0;

    const bool new_driver = std::exchange(crystal_.driver, cycle.id) != cycle.id;
    const bool steady = steady_cycles_ == kSettlingCycles;
    const bool missed = steady && cycle.position - last_position_ != cycle.duration;
    const bool moved = steady && (time.delay != last_delay_ ||
                                  std::chrono::abs(heard - expected_) > kLargestStray);
    if (running_ && missed && !new_driver) ++health_.underruns;
    if (new_driver) crystal_.clock = {};
    if (!running_ || new_driver || missed || moved) {
        crystal_.clock.restart(format_.rate);
        written_ = {};
        waking_ = std::min(woke - began, kSlowWaking);
        beyond_card_ = ticks(time.delay - cycle.delay);
    }
    // Just after a change of quantum, the plan and the card are at odds.
    if (steady || written_ == Frames{}) {
        crystal_.clock.observe(
            written_, heard + correction(woke - began, ticks(time.delay), ticks(cycle.delay)));
    }

    running_ = true;
    expected_ = heard;
    last_position_ = cycle.position;
    last_duration_ = cycle.duration;
    last_delay_ = time.delay;
}

/// A stream is told what the driver planned: a start of the cycle, and a delay. The driver's loop
/// takes ten seconds to make that true, and never learns how late it wakes. But it also publishes
/// the delay that it measured, at some moment between the planned start and our own waking.
Duration PipeWireFeeder::correction(Duration woke_after, Duration planned_delay,
                                    Duration measured_delay) noexcept {
    const Duration excess = woke_after - waking_;
    waking_ += excess < 0ns ? excess / 16 : std::min<Duration>(excess, 50us) / 64;
    beyond_card_ += (planned_delay - measured_delay - beyond_card_) / 64;
    // With no card, or with filters before it, there is only the plan.
    if (measured_delay <= 0ns || std::chrono::abs(beyond_card_) > kLeastFilterDelay) return {};
    return measured_delay - planned_delay + woke_after - waking_ / 2;
}

}  // namespace sendspind
