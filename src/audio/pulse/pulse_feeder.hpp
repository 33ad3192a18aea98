#pragma once

#include "audio/output.hpp"
#include "audio/pulse/pulse_delay.hpp"
#include "audio/pulse/pulse_library.hpp"
#include "base/bytes.hpp"

namespace sendspind {

/// Keeps a PulseAudio stream full. Whenever the server wants more, this first asks it how far it
/// has read and when that will be heard, and writes on the answer. Audio thread.
///
/// The stream must have no prebuffer. The server then reads on through an underrun, and each
/// position in the stream keeps its time.
class PulseFeeder : NonMovable {
public:
    /// What is known of the sink. It outlives each stream, so that it is learned once.
    struct Sink {
        CardClock clock;
        SinkDelay delay;
    };

    PulseFeeder(pa_stream* stream, bool on_pipewire, const DeviceFormat& format, Sink& sink,
                StreamHealth& health);

    /// Call it after each iteration of the client. False if the stream has failed.
    [[nodiscard]] bool cycle(AudioSource& source) noexcept;
    /// The stream has gone to another sink, which has another crystal.
    void on_moved() noexcept;

    /// As the server has granted them.
    const Duration period;
    const Duration buffer;

private:
    static void on_timing(pa_stream* stream, int success, void* data) noexcept;
    void observe(const pa_timing_info& timing, Frames read) noexcept;
    [[nodiscard]] Duration unseen_error() const noexcept;
    Duration pipewire_quantum(Frames read) noexcept;
    [[nodiscard]] bool write(AudioSource& source, Frames read) noexcept;

    pa_stream* stream_;
    bool on_pipewire_;
    const DeviceFormat& format_;
    Sink& sink_;
    StreamHealth& health_;
    Bytes block_;
    Frames written_{};
    bool placed_ = false;   // the clock has had a reading since it restarted
    bool filling_ = false;  // the last write was the source's
    std::optional<LocalTime> asked_at_;
    bool answered_ = false;
    LocalTime answered_at_;
    LocalTime restarted_at_;
    Frames last_read_{};
    std::array<Frames, 16> advances_{};  // of the server's position, the newest first
};

}  // namespace sendspind
