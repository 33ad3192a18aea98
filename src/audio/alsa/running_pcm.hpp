#pragma once

#include <vector>

#include "audio/alsa/alsa_pcm.hpp"
#include "base/bytes.hpp"
#include "base/event/wakeup.hpp"

namespace sendspind {

/// What playback and capture have in common once a device is set up: waiting for it, reading its
/// position, and starting it again. Audio thread, but for stop().
///
/// Functions return 0 or a negative errno, as ALSA's do.
class RunningPcm : NonMovable {
public:
    /// What the thread does with the device.
    class Cycle {
    public:
        virtual ~Cycle() = default;
        /// The device is prepared, and frames count from zero.
        virtual int start() noexcept = 0;
        /// Moves every whole period that is ready, and then calls note_progress().
        virtual int transfer() noexcept = 0;
    };
    struct Reading {
        Frames delay{};  ///< between our pointer and the card's jack
        LocalTime true_at;
        LocalTime read_at;
    };

    /// The references must outlive it.
    RunningPcm(const AlsaPcm& pcm, StreamHealth& health);

    /// Runs until stop(), or until the device fails for good, which it notes in the health.
    void run(Cycle& cycle) noexcept;
    /// Any thread.
    void stop() const noexcept { stop_.signal(); }

    /// Takes delay and time from one call, which fails unless the device is running.
    int read(Reading& reading) noexcept;
    /// The delay alone, which is quicker.
    [[nodiscard]] std::optional<Frames> delay() const noexcept;
    /// How many frames can be moved now, in whole periods; or a negative errno.
    [[nodiscard]] snd_pcm_sframes_t whole_periods(LocalTime now) const noexcept;
    /// `total` frames have been moved since the start.
    void note_progress(LocalTime now, Frames total) noexcept;

private:
    static constexpr int kStopped = 1;

    int run_cycles(Cycle& cycle) noexcept;
    int restart(Cycle& cycle) noexcept;
    int wait() noexcept;
    [[nodiscard]] int state_error(int otherwise) const noexcept;
    [[nodiscard]] LocalTime deadline() const noexcept;
    LocalTime reading_time(LocalTime before, LocalTime after) noexcept;
    snd_pcm_status_t* status() noexcept {
        return reinterpret_cast<snd_pcm_status_t*>(status_.data());
    }

    const AlsaPcm& pcm_;
    StreamHealth& health_;
    Bytes status_ = Bytes(snd_pcm_status_sizeof());
    Wakeup stop_;
    std::vector<pollfd> descriptors_;  // the device's, and then stop_
    LocalTime progressed_;
    int restarts_ = 0;  // in a row, with no buffer moved
};

}  // namespace sendspind
