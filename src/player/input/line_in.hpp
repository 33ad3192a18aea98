#pragma once

#include <mutex>

#include "audio/input.hpp"
#include "base/event/backoff.hpp"
#include "base/event/wakeup.hpp"
#include "base/log.hpp"
#include "capture/capture_encoder.hpp"
#include "capture/level_meter.hpp"

namespace sendspind {

struct InputStatus {
    std::string device;   ///< how it is set up; empty while it is closed
    std::string problem;  ///< why it cannot be opened
    OutputFault fault = OutputFault::none;
    bool signal = false;

    bool operator==(const InputStatus&) const = default;
};

/// Figures that change all the time. Any thread may read them.
struct InputMeasurements {
    LevelMeter meter;
    Published<double> sensed_db;
    Published<double> ppm;  ///< positive when the card's crystal runs fast
    Counter overruns;
};

/// Chunks that follow one another, apart from gaps.
struct InputChunks {
    unsigned request = 0;  ///< that they answer
    /// With the first chunks of a request, and of each device that is opened during it.
    std::optional<std::pair<AudioFormat, Bytes>> format_and_header;
    std::vector<CapturedChunk> chunks;
};

/// The input thread. It keeps an input open, so that its signal is sensed, and encodes what is
/// captured while that is asked for. After a failure it tries again, at most 2 s apart.
///
/// The public functions are for the control thread, and return at once.
class LineIn : NonMovable {
public:
    /// Both are called on the input thread.
    struct Listener {
        std::function<void(InputStatus)> on_status;
        std::function<void(InputChunks)> on_chunks;
    };

    LineIn(InputSettings settings, std::optional<double> threshold_db, Listener listener);
    ~LineIn();

    /// Returns the number that the chunks will carry. Without a codec, nothing is encoded.
    unsigned request(std::optional<Codec> codec);
    /// Lets another have the device meanwhile.
    void set_suspended(bool suspended);

    [[nodiscard]] const InputMeasurements& measurements() const noexcept { return measurements_; }

private:
    struct Capture;
    struct Wishes {
        std::optional<Codec> codec;
        unsigned request = 0;
        bool suspended = false;
        bool stopping = false;
    };

    void run() noexcept;
    std::optional<Duration> step(const Wishes& wishes);
    void open();
    void close() noexcept;
    void fail(OutputFault fault, const std::string& problem);
    void encode(const Wishes& wishes);

    const InputSettings settings_;
    const std::optional<double> threshold_db_;
    const Listener listener_;
    InputMeasurements measurements_;
    Wakeup wakeup_;
    std::mutex mutex_;  // guards wishes_
    Wishes wishes_;

    // Input thread.
    std::unique_ptr<Capture> capture_;
    InputStatus status_;
    Backoff backoff_{100ms, 2s};
    LocalTime reopen_at_;
    log::Limiter news_{6, 1min};
    std::thread thread_;
};

}  // namespace sendspind
