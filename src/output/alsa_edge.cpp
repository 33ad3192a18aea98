#include "output/alsa_edge.hpp"

#include <algorithm>
#include <thread>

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

std::optional<Reading> read_position(snd_pcm_t* pcm, Frames written) noexcept {
    const LocalTime before = LocalClock::now();
    snd_pcm_sframes_t delay = 0;
    if (snd_pcm_delay(pcm, &delay) < 0 || delay < 0 || delay > INT32_MAX) return std::nullopt;
    return Reading{before, written - Frames{delay}};
}

}  // namespace

void EdgeFinder::find(snd_pcm_t* pcm, Frames written, int rate, DacClock& clock) noexcept {
    if (turns_to_skip_ > 0 && --turns_to_skip_ > 0) return;
    auto last = read_position(pcm, written);
    if (last && clock.has_edges()) {
        const Duration wait = clock.time_of(last->position + step_) - last->before - kWakingTime;
        if (wait > 50us && wait < kLongestWatch) {
            std::this_thread::sleep_for(wait);
            last = read_position(pcm, written);
        }
    }
    for (const LocalTime end = LocalClock::now() + kLongestWatch; last && last->before < end;) {
        const auto next = read_position(pcm, written);
        const Frames step = next ? next->position - last->position : Frames{};
        // The first readings are slow, while the code is cold.
        const bool close = step > Frames{} && LocalClock::now() - last->before < kWidestBracket;
        if (close && duration_of(step, rate) < 2 * kLongestWatch) {
            step_ = step_ == Frames{} ? step : std::min(step_, step);
            misses_ = 0;
            return clock.observe_edge(next->position, next->before);
        }
        last = next;
    }
    // A card that moves once a period is not worth the watching.
    misses_ = std::min(misses_ + 1, 10);
    turns_to_skip_ = misses_ > 3 ? 1 << misses_ : 0;
}

}  // namespace sendspind
