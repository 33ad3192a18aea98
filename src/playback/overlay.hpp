#pragma once

#include <span>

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
    /// Changes at most 256 frames of music. Audio thread.
    virtual void mix(std::span<FloatFrame> music) noexcept = 0;
};

}  // namespace sendspind
