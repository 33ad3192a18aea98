#include "audio/alsa/alsa_edge.hpp"

#include <algorithm>

namespace sendspind {
namespace {

constexpr Duration kLongestWatch = 1100us;
/// How long before an expected edge a sleep should end, since waking takes time.
constexpr Duration kWakingTime = 200us;
/// Two readings further apart than this were interrupted, and do not place the edge between them.
constexpr Duration kWidestBracket = 40us;

struct Reading {
    LocalTime before;
    Frames position;
};

std::optional<Reading> read_position(CardPointer& card) noexcept {
    const LocalTime before = card.now();
    const auto position = card.position();
    if (!position) return std::nullopt;
    return Reading{before, *position};
}

}  // namespace

void EdgeFinder::find(CardPointer& card, int rate, CardClock& clock) noexcept {
    if (cycles_to_skip_ > 0 && --cycles_to_skip_ > 0) return;
    auto last = read_position(card);
    if (last && clock.has_edges()) {
        const Duration wait = clock.time_of(last->position + step_) - last->before - kWakingTime;
        if (wait > 50us && wait < kLongestWatch) {
            card.sleep(wait);
            last = read_position(card);
        }
    }
    for (const LocalTime end = card.now() + kLongestWatch; last && last->before < end;) {
        const auto next = read_position(card);
        const Frames step = next ? next->position - last->position : Frames{};
        // The first readings are slow, while the code is cold.
        const bool close = step > Frames{} && card.now() - last->before < kWidestBracket;
        if (close && duration_of(step, rate) < 2 * kLongestWatch) {
            step_ = step_ == Frames{} ? step : std::min(step_, step);
            misses_ = 0;
            return clock.observe_edge(next->position, next->before);
        }
        last = next;
    }
    // A card that moves once a period is not worth the watching.
    misses_ = std::min(misses_ + 1, 10);
    cycles_to_skip_ = misses_ > 3 ? 1 << misses_ : 0;
}

}  // namespace sendspind
