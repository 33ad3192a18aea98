#include "playback/scheduler.hpp"

namespace sendspind {
namespace {

/// The protocol asks that an error be steered out if that takes under 10 s.
constexpr Duration kLargestSteered = 40ms;
constexpr Duration kWitnessTime = 100ms;

}  // namespace

Scheduler::Scheduler(FrameQueue& queue, Exchange& exchange)
    : exchange_{exchange}, rate_{queue.rate}, reader_{queue, exchange}, resampler_{queue.rate} {}

const Controls& Scheduler::begin(Presentation::Continuity continuity) noexcept {
    reader_.refresh();
    const Controls& next = exchange_.audio_controls();
    if (continuity == Presentation::Continuity::restarted) {
        if (reader_.sounding()) ++exchange_.counters.resyncs;
        reader_.break_off();
    }
    if (next.timeline != controls_.timeline) servo_.quicken();
    if (!next.clock) {
        reader_.fade_out();
    } else if (continuity == Presentation::Continuity::moved ||
               next.timeline != controls_.timeline || next.output_delay != controls_.output_delay) {
        jump();
    }
    return controls_ = next;
}

bool Scheduler::render(std::span<FloatFrame> out, LocalTime heard, double stretch) noexcept {
    const Duration length = duration_of(frames(out.size()), rate_);
    const auto wanted = controls_.due_at(heard);
    const double expected = (1 + (controls_.clock ? controls_.clock->drift : 0)) * (1 + stretch);
    if (silent()) {
        jumping_ = false;
        far_off_for_ = {};
        servo_.rest(expected, to_seconds(length));
        if (!wanted || !place(*wanted, length)) return false;
    } else if (wanted && !jumping_ && reader_.sounding()) {
        steer(*wanted, expected, length);
    }

    resampler_.set_speed(servo_.speed());
    const auto input = std::span{input_}.first(resampler_.needed(out.size()));
    reader_.read(input);
    resampler_.feed(input);
    resampler_.render(out);
    return true;
}

bool Scheduler::silent() const noexcept {
    return reader_.silent_for() >= resampler_.memory();
}

/// Makes `wanted` the next frame out. False if no audio is near enough to matter.
bool Scheduler::place(ServerTime wanted, Duration length) noexcept {
    resampler_.reset(0);
    const ServerTime fed = wanted + from_seconds(resampler_.lag() / rate_);
    reader_.seek(fed);
    const auto audio = reader_.next_audio();
    if (!audio || *audio > fed + 2 * length + 1ms) return false;

    // The reader moves in whole frames, so it steps back onto the grid of the coming audio, and
    // the resampler makes up the fraction.
    const double distance = to_seconds(*audio - fed) * rate_;
    const double whole = std::ceil(distance);
    reader_.seek(*audio - from_seconds(whole / rate_));
    resampler_.reset(whole - distance);
    return true;
}

void Scheduler::steer(ServerTime wanted, double expected, Duration length) noexcept {
    const Duration error = reader_.position() - from_seconds(resampler_.lag() / rate_) - wanted;
    exchange_.counters.sync_error.store(error, std::memory_order_relaxed);
    if (std::chrono::abs(error) <= kLargestSteered) {
        far_off_for_ = {};
        servo_.steer(to_seconds(error), expected, to_seconds(length));
    } else if ((far_off_for_ += length) >= kWitnessTime) {
        jump();
    }
}

void Scheduler::jump() noexcept {
    if (reader_.sounding() && !jumping_) ++exchange_.counters.resyncs;
    jumping_ = true;
    reader_.fade_out();
}

}  // namespace sendspind
