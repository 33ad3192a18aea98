#pragma once

#include <array>
#include <span>

#include "clock/presentation.hpp"
#include "dsp/frame.hpp"

namespace sendspind {

/// Sound of the room's own, which is laid over the music.
///
/// The decoder thread calls open() and abandon(), and only while there is no audio thread.
class Overlay {
public:
    virtual ~Overlay() = default;

    /// Whether it has anything to do. Any thread.
    [[nodiscard]] virtual bool busy() const noexcept = 0;
    virtual void open(int rate) = 0;
    /// There is no device to be heard on.
    virtual void abandon() noexcept = 0;
    /// May turn `music` down, and then adds to `sound`, which is heard at `when`. That is the
    /// music's first pair, unless the two go through filters of their own. Audio thread.
    virtual void mix(ChannelPairs music, std::span<FloatFrame> sound,
                     const Presentation& when) noexcept = 0;
};

/// Two overlays, of which the second lies on top. They must outlive it.
class OverlayPair final : public Overlay {
public:
    OverlayPair(Overlay& first, Overlay& second) noexcept : both_{&first, &second} {}

    [[nodiscard]] bool busy() const noexcept override {
        return both_[0]->busy() || both_[1]->busy();
    }
    void open(int rate) override {
        for (Overlay* one : both_) one->open(rate);
    }
    void abandon() noexcept override {
        for (Overlay* one : both_) one->abandon();
    }
    void mix(ChannelPairs music, std::span<FloatFrame> sound,
             const Presentation& when) noexcept override {
        if (both_[0]->busy()) both_[0]->mix(music, sound, when);
        if (!both_[1]->busy()) return;
        // To the second, the first's sound is music too.
        std::array<std::span<FloatFrame>, kMaxFilteredChannels / 2 + 1> below{sound};
        const bool apart = sound.data() != music[0].data();
        std::ranges::copy(music, below.begin() + (apart ? 1 : 0));
        both_[1]->mix(std::span{below}.first(music.size() + (apart ? 1 : 0)), sound, when);
    }

private:
    std::array<Overlay*, 2> both_;
};

}  // namespace sendspind
