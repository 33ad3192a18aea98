#pragma once

#include <atomic>
#include <memory>
#include <string>
#include <vector>

#include "base/handle.hpp"
#include "base/realtime.hpp"
#include "playback/audio_source.hpp"
#include "playback/timing_needs.hpp"

namespace sendspind {

/// What a device can play without help.
struct DeviceAbilities {
    std::vector<int> rates;  ///< ascending
    int bits = 0;            ///< of its widest sample format
};

/// Written by the audio thread, and read by any.
struct StreamHealth {
    std::atomic<int> error;  ///< an errno, once the device has gone for good
    std::atomic<std::uint64_t> underruns;
    std::atomic<Duration> latency;  ///< from the last frame written to the port; 0 until measured
    std::atomic<LocalTime> turned;  ///< when the device was last filled
    std::atomic<Duration> jitter;   ///< the recent mean of how far a turn strays from its period
    std::atomic<double> stretch;
    std::atomic<bool> timing_trusted{true};
};

/// An open device. Destroying it stops the sound at once and releases the device.
class OutputStream : Pinned {
public:
    virtual ~OutputStream() = default;

    /// Starts an audio thread that fills the device from `source`, which must outlive the stream.
    virtual RealtimeRefusals start(AudioSource& source) = 0;

    /// Such as "48000 Hz S32_LE, mmap, 80 ms buffer".
    [[nodiscard]] virtual std::string describe() const = 0;

    DeviceAbilities abilities;
    DeviceFormat format;
    Duration buffer{};
    Duration period{};
    StreamHealth health;
};

/// A device by name, which may or may not be there.
class Output : Pinned {
public:
    virtual ~Output() = default;

    /// Opens the device at the rate that best suits a stream. May block; throws if it cannot.
    /// There may be one stream at a time.
    virtual std::unique_ptr<OutputStream> open(int stream_rate) = 0;

    [[nodiscard]] virtual std::string name() const = 0;
    /// What to reckon with until the device has been opened.
    [[nodiscard]] virtual Duration expected_latency() const noexcept = 0;
};

}  // namespace sendspind
