#pragma once

#include <array>

#include "base/time.hpp"

namespace sendspind {

/// What has been measured of an output.
struct OutputTiming {
    Duration open_time{};    ///< to open the device and get it running
    Duration write_ahead{};  ///< from taking a frame to its leaving the card's output, at most

    Duration look_ahead{};  ///< how much earlier still the filters need the music, at most
    bool operator==(const OutputTiming&) const = default;
};

/// Works out the lead time and the minimum buffer to ask of a server, from the output's timing and
/// from how late the network delivers. Control thread.
class TimingNeeds {
public:
    void set_output(const OutputTiming& output) noexcept;
    /// What is wanted beyond the measured needs: always, and before a start.
    void set_extra(Duration buffer, Duration lead) noexcept;

    /// Something took `delay` to arrive: a chunk, or the slowest exchange of a burst.
    void observe(Duration delay, LocalTime now) noexcept;

    /// These rise at once, and fall only by a good step.
    [[nodiscard]] int min_buffer_ms() const noexcept { return min_buffer_ms_; }
    [[nodiscard]] int lead_time_ms() const noexcept {
        return lead_time_ms_ + static_cast<int>(extra_lead_ / 1ms);
    }

private:
    void update() noexcept;

    OutputTiming output_;
    Duration extra_buffer_{};
    Duration extra_lead_{};
    /// The longest delay in each ten seconds of the last minute, the newest first.
    std::array<Duration, 6> worst_{};
    LocalTime period_ends_;
    int min_buffer_ms_ = 0;
    int lead_time_ms_ = 0;
};

}  // namespace sendspind
