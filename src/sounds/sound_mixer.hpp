#pragma once

#include <optional>

#include "base/event/wakeup.hpp"
#include "base/lock_free.hpp"
#include "base/spsc_ring.hpp"
#include "dsp/sinc.hpp"
#include "playback/overlay.hpp"
#include "sounds/voice.hpp"

namespace sendspind {

inline constexpr std::size_t kMaxSources = 128;

/// The audio thread's side of the local sounds: sums the voices, converts that to the device's
/// rate, ducks the music and adds the two.
class SoundMixer final : public Overlay, NonMovable {
public:
    struct Ended {
        Voice* voice;
        bool unheard;  ///< for want of a device
    };

    // Control thread. At most kMaxSources may be out, from start() until take_ended() gives them
    // back.

    void start(Voice& voice) noexcept;
    std::optional<Ended> take_ended() noexcept;
    /// Signalled when a voice has ended, and when the music is untouched again.
    [[nodiscard]] const Wakeup& news() const noexcept { return news_; }

    [[nodiscard]] bool busy() const noexcept override {
        return work_.load(std::memory_order_acquire) > 0;
    }
    void open(int rate) override;
    void abandon() noexcept override;
    void mix(ChannelPairs music, std::span<FloatFrame> sound,
             const Presentation& when) noexcept override;

private:
    static constexpr std::size_t kLongestReach = 192;

    void take_starts() noexcept;
    void retire(std::size_t index, bool unheard) noexcept;
    void render_block() noexcept;
    std::size_t pull(std::size_t max, StereoBlock& out) noexcept;
    void duck(ChannelPairs music, std::size_t from, std::size_t n) noexcept;
    void add(const StereoBlock& sounds, std::span<FloatFrame> out) noexcept;
    void rest() noexcept;

    SpscRing<Voice*> starts_{kMaxSources};
    SpscRing<Ended> ended_{kMaxSources};
    Wakeup news_;
    LockFree<int> work_{0};  // the starts that wait, and one more while engaged_

    bool engaged_ = false;
    std::array<Voice*, kMaxSources> voices_{};
    std::size_t playing_ = 0;
    int quiet_blocks_ = 0;

    float frame_time_ = 0;  // of the device, in seconds
    std::optional<SincInterpolator> converter_;
    std::uint64_t step_ = 0;
    std::array<std::array<float, 2 * kLongestReach + 2 * kSoundBlock>, 2> bus_{};
    std::size_t held_ = 0;
    std::uint64_t position_ = 0;  // in bus_, with 32 fractional bits

    float duck_wanted_ = 1;
    float duck_ = 1;
    float limiter_ = 1;
};

}  // namespace sendspind
