#pragma once

#include "base/backoff.hpp"
#include "base/log.hpp"
#include "base/wakeup.hpp"
#include "output/output.hpp"
#include "playback/decode_ahead.hpp"

namespace sendspind {

/// What the decoder thread knows of the output.
struct OutputStatus {
    OutputTiming timing;
    std::string device;   ///< how it is set up; empty while it is closed
    std::string problem;  ///< why it cannot be opened
    std::uint64_t underruns = 0;
    bool sounding = false;  ///< now, or a moment ago
    bool timing_trusted = true;
    bool realtime = false;
    bool memory_locked = false;

    bool operator==(const OutputStatus&) const = default;
};

/// The decoder thread. It opens the device when a stream needs it, keeps the audio thread
/// supplied, reports on that thread's behalf, and releases the device when idle.
///
/// The public functions are for the control thread.
class Engine final : LossListener, Pinned {
public:
    /// Called on the decoder thread.
    using OnStatus = std::function<void(const OutputStatus&)>;

    /// Opens the device once, to learn its formats, its latency and its crystal. Blocks for that.
    Engine(std::unique_ptr<Output> output, int likely_rate, std::size_t packet_bytes,
           OnStatus on_status);
    ~Engine() override;

    void set_controls(const Controls& controls);
    void play(const AudioFormat& format, ServerTime due, ByteView chunk);
    void clear(ServerTime from);

    /// As found at the start. With no device then, those that nearly every device has.
    [[nodiscard]] const DeviceAbilities& abilities() const noexcept { return abilities_; }
    [[nodiscard]] const std::string& output_name() const noexcept { return output_name_; }
    [[nodiscard]] const Counters& counters() const noexcept { return exchange_.counters; }
    [[nodiscard]] std::size_t buffered_bytes() const { return exchange_.packets.bytes(); }
    /// Positive when the card's crystal runs fast.
    [[nodiscard]] double card_ppm() const noexcept { return card_ppm_; }
    [[nodiscard]] Duration wakeup_jitter() const noexcept { return wakeup_jitter_; }
    /// False when the decoder thread or the audio thread has been stuck for some seconds.
    [[nodiscard]] bool responsive() const noexcept {
        return LocalClock::now() < stuck_after_.load();
    }

private:
    struct Pipeline;

    void run() noexcept;
    std::optional<Duration> step();
    std::optional<Duration> step_without_device(LocalTime now);
    void open(int stream_rate);
    void close();
    void fail(const std::string& problem);
    void check_health();
    void promise_turn(std::optional<Duration> sleep) noexcept;
    void warn_of(const RealtimeRefusals& refusals);

    void on_late(const LateAudio& audio) override;
    void on_undecodable(ServerTime due, std::string_view cause) override;

    Exchange exchange_;
    std::unique_ptr<Output> output_;
    std::string output_name_;
    OnStatus on_status_;
    DeviceAbilities abilities_{{44100, 48000}, 24};
    Wakeup wakeup_;
    std::atomic<bool> stopping_{false};
    std::atomic<double> card_ppm_{0};
    std::atomic<Duration> wakeup_jitter_;
    std::atomic<LocalTime> stuck_after_{LocalTime::max()};
    bool streaming_ = false;  // control thread
    log::Limiter overflows_;  // control thread

    std::unique_ptr<Pipeline> pipeline_;
    OutputStatus status_;
    Backoff reopen_backoff_{100ms, 2s};
    LocalTime reopen_at_;
    LocalTime needed_at_;  // when a stream last had use for the device
    bool warned_of_realtime_ = false;
    log::Limiter late_drops_;
    log::Limiter bad_chunks_;
    log::Limiter underruns_;
    log::Limiter device_faults_{3, 1min};
    log::Limiter recoveries_{3, 1min};
    std::thread thread_;
};

}  // namespace sendspind
