#include "audio/pipewire/pipewire_feeder.hpp"

#include <algorithm>

namespace sendspind {
namespace {

/// For this many cycles after a change of quantum, a driver's times are in flux.
constexpr int kSettlingCycles = 4;
/// The driver's measurement is sound again sooner than its times.
constexpr int kMeasurableCycles = 2;
/// By then, a fine pointer has all but surely moved by an odd number of frames.
constexpr int kTellingCycles = 8;
constexpr int kFirstReadings = 3;
constexpr Frames kMinQuantum{32};
/// For a step that has not shown itself yet.
constexpr Frames kBlindDetour{64};
constexpr int kSuspectCycles = 4;
constexpr int kMaxCardMatches = 16;
constexpr int kSurplusMemory = 128;  // cycles

constexpr Duration kSlowWaking = 200us;
/// With steps up to this, the earliest of a few readings is near enough.
constexpr Duration kFinePointer = 400us;
/// What a USB driver reports beyond its pointer moves in steps of this.
constexpr Duration kUsbFrame = 1ms;
/// Readings that fall outside their step add this to a count that each of the others lowers by one.
constexpr int kMisfit = 16;
constexpr int kMaxMisfits = 8 * kMisfit;
/// A smaller difference between the planned and the measured delay is the driver's error.
constexpr Duration kMinFilterDelay = 1ms;
/// A USB card's pointer leaps ahead as it starts, and the driver's timer takes this long to settle.
constexpr Duration kDriverSettling = 30s;

}  // namespace

void PipeWireFeeder::feed(const GraphCycle& cycle, std::uint8_t* out, std::size_t n) noexcept {
    const bool asked_twice = last_ && cycle.position == last_->position;
    if (!asked_twice) keep_time(cycle);

    CardClock& clock = driver_.clock;
    if (AudioSource* audio = source; audio != nullptr && may_sound) {
        const Presentation when = clock.present(written_);
        audio->fill(out, n, when);
        const Duration length = duration_of(frames(n), format_.rate);
        health_.note_cycle(cycle.woke, when.heard + length, length);
        health_.note_clock(clock, uncertainty());
    } else {
        std::fill_n(out, n * format_.frame_bytes(), 0);
        clock.note_gap();
    }
    written_ += frames(n);
}

void PipeWireFeeder::keep_time(const GraphCycle& cycle) noexcept {
    if (driver_.id != cycle.driver) {
        driver_ = {cycle.driver};
        last_.reset();
    }
    if (!last_) {
        restart();
        surplus_plan_.reset();
        card_matches_ = driver_.method == Method::card_status ? kMaxCardMatches : 0;
        steady_cycles_ = kMeasurableCycles;
    } else if (on_detour || cycle.quantum != last_->quantum || cycle.rate != last_->rate) {
        steady_cycles_ = 0;
        replanned_ = cycle.began;
        // For a quantum that is forced, PipeWire 1 starts the card afresh, filled just as planned.
        if (!on_detour && cycle.measured_delay == cycle.planned_delay)
            suspect_cycles_ = kSuspectCycles;
    } else {
        steady_cycles_ = std::min(steady_cycles_ + 1, kTellingCycles);
    }
    if (on_detour) {
        restart();
        detours_ += detouring_ ? 0 : 1;
    }
    detouring_ = on_detour;

    const bool steady = steady_cycles_ >= kSettlingCycles;
    if (last_ && cycle.position - last_->position != std::uint64_t(count(cycle.quantum))) {
        if (steady) skip_missed_cycles(cycle);
    } else if (last_ && steady_cycles_ >= kMeasurableCycles) {
        follow_pointer(cycle);
        follow_card(cycle);
    }
    if (cycle.woke - cycle.began > duration_of(cycle.planned_delay, cycle.rate)) {
        suspect_cycles_ = kSuspectCycles;
    }
    // Just after a change of quantum, the plan and the card are at odds.
    if (steady || !placed_) observe(cycle);
    judge(cycle);
    quantum = cycle.quantum;
    graph_rate = cycle.rate;
    last_ = cycle;
    written_by_last_ = written_;
}

/// The card played on without us, so its clock still holds.
void PipeWireFeeder::skip_missed_cycles(const GraphCycle& cycle) noexcept {
    if (source != nullptr && may_sound) ++health_.xruns;
    const auto elapsed = static_cast<std::int64_t>(cycle.position - last_->position);
    if (elapsed < 0 || elapsed > cycle.rate) return restart();
    written_ = written_by_last_ + frames_in(duration_of(Frames{elapsed}, cycle.rate), format_.rate);
    driver_.clock.note_gap();
    suspect_cycles_ = kSuspectCycles;
}

void PipeWireFeeder::follow_pointer(const GraphCycle& cycle) noexcept {
    // A driver that has lost time has restarted its card, and the pointer with it.
    const bool on_time =
        cycle.began - last_->began < duration_of(cycle.quantum, cycle.rate) * 7 / 4;
    if (cycle.measured_delay <= Frames{} || !on_time) return;
    const Frames known = driver_.step.size();
    driver_.step.note(cycle.quantum + last_->measured_delay - cycle.measured_delay);
    if (driver_.step.size() > known) driver_.misfits = 0;
}

void PipeWireFeeder::judge(const GraphCycle& cycle) noexcept {
    const std::int64_t step = count(driver_.step.size());
    const bool fine = step > 0 && step_length(cycle.rate) <= kFinePointer;
    const bool has_pointer = cycle.measured_delay > Frames{};
    blind_ = has_pointer && step > 0 && !fine && driver_.method != Method::card_status &&
             count(cycle.quantum) % step == 0 &&
             count(cycle.planned_delay - cycle.measured_delay) % step == 0;
    // How many short cycles there are cannot be chosen, and may come to whole steps every time.
    constexpr std::array kDivisors{4, 2, 8};
    const Frames shorter{step / kDivisors[detours_ % kDivisors.size()]};
    const Frames detour = driver_.step.varied() ? std::max(kMinQuantum, shorter) : kBlindDetour;
    const bool curable = blind_ && step > count(kMinQuantum);
    wanted_detour = curable ? detour : Frames{};

    if (driver_.method == Method::card_status) {
        ready = readings_ == kFirstReadings;
    } else if (driver_.method == Method::coarse_pointer) {
        ready = steady_cycles_ >= (curable ? kMeasurableCycles : kSettlingCycles);
    } else {
        // A card's status that is on offer has not yet been judged, or has nothing to add.
        ready = !has_pointer || steady_cycles_ == kTellingCycles || (fine && !cycle.card);
    }
}

/// The status is of the card that plays if it was given one quantum in the last cycle.
void PipeWireFeeder::follow_card(const GraphCycle& cycle) noexcept {
    const bool matches = cycle.card && last_->card &&
                         std::chrono::abs(cycle.card->written - last_->card->written -
                                          duration_of(cycle.quantum, cycle.rate)) < 100us;
    card_matches_ = std::clamp(card_matches_ + (matches ? 1 : -1), 0, kMaxCardMatches);
    if (matches)
        driver_.max_hidden = std::max(driver_.max_hidden, std::chrono::abs(cycle.card->beyond));
    if (card_matches_ == 0 || card_matches_ > 1) reads_card = card_matches_ > 0;

    const bool coarse = step_length(cycle.rate) > kFinePointer && driver_.step.varied() &&
                        driver_.misfits < kMaxMisfits;
    Method method = coarse ? Method::coarse_pointer : Method::fine_pointer;
    // With nothing beyond its pointer, the status is no finer than that.
    if (reads_card && driver_.max_hidden > 0ns) method = Method::card_status;
    if (method == driver_.method) return;
    driver_.method = method;
    driver_.clock.relearn();
    readings_ = 0;
}

void PipeWireFeeder::observe(const GraphCycle& cycle) noexcept {
    if (placed_ && driver_.method == Method::card_status && !cycle.card) return;
    if (!placed_) {
        began_ = cycle.began;
        waking_ = std::min(cycle.woke - cycle.began, kSlowWaking);
    }
    const Bounds bounds = bounds_of(cycle);
    if (placed_) {
        const LocalTime estimate = driver_.clock.time_of(written_);
        const Duration move = std::max(bounds.from - estimate, estimate - bounds.to);
        if (move > (suspect_cycles_ > 0 ? kMaxSuspectMove : kMaxSteered)) restart();
        if (driver_.method == Method::coarse_pointer && driver_.misfits < kMaxMisfits) {
            driver_.misfits =
                std::max(0, driver_.misfits + (move > kMaxSuspectMove ? kMisfit : -1));
        }
    }
    suspect_cycles_ = std::max(0, suspect_cycles_ - 1);

    if (driver_.method == Method::coarse_pointer) {
        driver_.clock.observe_within(written_, bounds.from, bounds.to);
    } else {
        driver_.clock.observe(
            written_, bounds.to - (driver_.method == Method::fine_pointer ? waking_ / 2 : 0ns));
    }
    if (placed_) readings_ = std::min(readings_ + 1, kFirstReadings);
    placed_ = true;
}

PipeWireFeeder::Bounds PipeWireFeeder::bounds_of(const GraphCycle& cycle) noexcept {
    if (cycle.measured_delay <= Frames{}) {
        // With no card there is only the plan.
        waking_ = {};
        const LocalTime heard =
            cycle.began + duration_of(cycle.planned_delay, cycle.rate) + cycle.queued;
        return {heard, heard};
    }
    const Duration excess = cycle.woke - cycle.began - waking_;
    waking_ += excess < 0ns ? excess / 16 : std::min<Duration>(excess, 50us) / 64;

    const Duration elsewhere = cycle.queued + delay_beyond_card(cycle);
    if (driver_.method == Method::card_status && cycle.card) {
        const LocalTime heard = cycle.woke + cycle.card->buffered + cycle.card->beyond + elsewhere;
        return {heard - kUsbFrame, heard};
    }
    const Duration delay = duration_of(cycle.measured_delay, cycle.rate) + elsewhere;
    return {cycle.began + delay - step_length(cycle.rate), cycle.woke + delay};
}

/// Of filters, and of an offset that someone has set. The plan has it, and the measurement does
/// not.
Duration PipeWireFeeder::delay_beyond_card(const GraphCycle& cycle) noexcept {
    if (cycle.planned_delay - cycle.quantum != surplus_plan_) {
        surplus_plan_ = cycle.planned_delay - cycle.quantum;
        surplus_cycles_ = 0;
        surplus_ = {};
    }
    // After a change of quantum, PipeWire 1 takes seconds to bring the card's fill to the plan.
    const bool held =
        surplus_cycles_ >= kTellingCycles && cycle.began < replanned_ + kDriverSettling;
    // A driver that wakes late finds less in the buffer.
    if (!held && steady_cycles_ >= kSettlingCycles && cycle.woke - cycle.began < kMinFilterDelay) {
        surplus_cycles_ = std::min(surplus_cycles_ + 1, kSurplusMemory);
        const Frames surplus = cycle.planned_delay - cycle.measured_delay;
        surplus_ += (duration_of(surplus, cycle.rate) - surplus_) / surplus_cycles_;
    }
    // A detour upsets the driver's timer too, and is taken only where the plan has no offset.
    const Duration upset = detours_ > 0 ? kMaxSteered : driver_.max_hidden;
    const Duration settling = cycle.began - began_ < kDriverSettling ? upset : 0ns;
    const Duration drivers_error = kMinFilterDelay + step_length(cycle.rate) + settling;
    return std::chrono::abs(surplus_) > drivers_error ? surplus_ : 0ns;
}

void PipeWireFeeder::restart() noexcept {
    driver_.clock.restart(format_.rate);
    written_ = {};
    placed_ = false;
    readings_ = 0;
}

Duration PipeWireFeeder::step_length(int rate) const noexcept {
    return duration_of(driver_.step.size(), rate);
}

/// Beyond what the clock can know of.
Duration PipeWireFeeder::uncertainty() const noexcept {
    const bool in_the_dark = blind_ && driver_.clock.coasting();
    return in_the_dark || driver_.method == Method::fine_pointer ? step_length(last_->rate) : 0ns;
}

}  // namespace sendspind
