#pragma once

#include <optional>

#include "base/lock_free.hpp"
#include "dsp/gain.hpp"
#include "playback/overlay.hpp"

namespace sendspind {

/// Silences the music, and plays the sweeps of a calibration in its place. One thread at a time may
/// call begin() and end().
class SweepOverlay final : public Overlay {
public:
    /// The first sweep comes no sooner than `earliest`.
    void begin(LocalTime earliest) noexcept;
    /// Brings the music back.
    void end() noexcept { wanted_ = false; }

    /// When the first sweep leaves the card. Nothing until the device is running.
    [[nodiscard]] std::optional<LocalTime> began() const noexcept;
    /// Whether the device has failed since begin().
    [[nodiscard]] bool abandoned() const noexcept { return abandoned_; }

    [[nodiscard]] bool busy() const noexcept override { return wanted_ || silencing_; }
    void open(int rate) override;
    void abandon() noexcept override;
    void mix(ChannelPairs music, std::span<FloatFrame> sound,
             const Presentation& when) noexcept override;

private:
    void add_sweep(std::span<FloatFrame> out, const Presentation& when) noexcept;

    Flag wanted_;
    Flag scheduled_;  // began_ holds
    Flag abandoned_;
    Flag silencing_;  // the music is not at its full level
    Published<LocalTime> earliest_;
    Published<LocalTime> began_;

    // Audio thread.
    int rate_ = 0;
    std::optional<GainRamp> music_gain_;
    double next_ = 0;  // seconds from began_ to the next frame
};

}  // namespace sendspind
