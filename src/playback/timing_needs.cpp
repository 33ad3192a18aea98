#include "playback/timing_needs.hpp"

#include <algorithm>
#include <functional>

namespace sendspind {
namespace {

constexpr Duration kPeriod = 10s;
constexpr Duration kDecoding = 50ms;   // waking the decoder, and what soxr holds back
constexpr Duration kSettling = 100ms;  // for the first few readings of the card's clock
constexpr Duration kMaxSize = 5s;

int debounce(int reported_ms, Duration needed) noexcept {
    constexpr int kStepMs = 10;
    const int ms =
        static_cast<int>(std::ceil(to_millis(std::min(needed, kMaxSize)) / kStepMs)) * kStepMs;
    return ms > reported_ms || ms < reported_ms - std::max(2 * kStepMs, reported_ms / 5)
               ? ms
               : reported_ms;
}

}  // namespace

void TimingNeeds::set_output(const OutputTiming& output) noexcept {
    output_ = output;
    update();
}

void TimingNeeds::set_extra(Duration buffer, Duration lead) noexcept {
    extra_buffer_ = buffer;
    extra_lead_ = lead;
    update();
}

void TimingNeeds::observe(Duration delay, LocalTime now) noexcept {
    if (now >= period_ends_) {
        std::shift_right(worst_.begin(), worst_.end(), 1);
        worst_[0] = {};
        period_ends_ = now + kPeriod;
    }
    worst_[0] = std::max(worst_[0], std::min(delay, kMaxSize));
    update();
}

void TimingNeeds::update() noexcept {
    // A delay counts once it has come in two periods. Asking for more after one hiccup can make a
    // server put a gap into a stream that has just begun.
    auto sorted = worst_;
    std::ranges::sort(sorted, std::greater{});
    const Duration network = sorted[1];

    const Duration buffer =
        output_.write_ahead + output_.look_ahead + kDecoding + network + extra_buffer_;
    min_buffer_ms_ = debounce(min_buffer_ms_, buffer);
    lead_time_ms_ = debounce(lead_time_ms_, buffer + output_.open_time + kSettling);
}

}  // namespace sendspind
