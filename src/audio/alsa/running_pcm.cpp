#include "audio/alsa/running_pcm.hpp"

#include <algorithm>

#include "base/system/library_time.hpp"

namespace sendspind {

RunningPcm::RunningPcm(const AlsaPcm& pcm, StreamHealth& health)
    : pcm_{pcm},
      health_{health},
      descriptors_(1 + std::max(0, snd_pcm_poll_descriptors_count(pcm.get()))) {
    descriptors_.back() = {stop_.fd(), POLLIN, 0};
}

void RunningPcm::run(Cycle& cycle) noexcept {
    health_.error = -run_cycles(cycle);
}

int RunningPcm::run_cycles(Cycle& cycle) noexcept {
    constexpr int kMaxRestarts = 20;
    int result = restart(cycle);
    while (result != kStopped) {
        if (result < 0) {
            // The state says more than the errno, which plugins choose freely.
            const snd_pcm_state_t state = snd_pcm_state(pcm_.get());
            const bool xrun = state == SND_PCM_STATE_XRUN || result == -EPIPE;
            const bool suspended = state == SND_PCM_STATE_SUSPENDED || result == -ESTRPIPE;
            if (state == SND_PCM_STATE_DISCONNECTED) return -ENODEV;
            if (!(xrun || suspended) || ++restarts_ > kMaxRestarts) return result;
            if (xrun) ++health_.xruns;
            if ((result = restart(cycle)) < 0) continue;
        }
        result = cycle.transfer();
        if (result == 0) result = wait();
    }
    return 0;
}

int RunningPcm::restart(Cycle& cycle) noexcept {
    snd_pcm_drop(pcm_.get());
    if (const int error = snd_pcm_prepare(pcm_.get()); error < 0) return error;
    progressed_ = LocalClock::now();
    return cycle.start();
}

/// A card may stop and report nothing.
LocalTime RunningPcm::deadline() const noexcept {
    return progressed_ + pcm_.buffer_time() + 1s;
}

int RunningPcm::wait() noexcept {
    const auto device_count = static_cast<unsigned>(descriptors_.size() - 1);
    for (;;) {
        const Duration timeout = deadline() - LocalClock::now();
        snd_pcm_poll_descriptors(pcm_.get(), descriptors_.data(), device_count);
        const int ready = poll(descriptors_.data(), descriptors_.size(), poll_timeout(timeout));
        if (ready < 0 && errno != EINTR) return -errno;
        if (ready < 0) continue;
        if (descriptors_.back().revents != 0) return kStopped;
        unsigned short events = 0;
        const int error = snd_pcm_poll_descriptors_revents(pcm_.get(), descriptors_.data(),
                                                           device_count, &events);
        if (error < 0) return error;
        if ((events & (POLLERR | POLLHUP | POLLNVAL)) != 0) return state_error(-EIO);
        if (timeout < 0ns) {
            const bool has_period = snd_pcm_avail(pcm_.get()) >= count(frames(pcm_.period));
            return has_period ? 0 : state_error(-ETIMEDOUT);
        }
        if ((events & (POLLOUT | POLLIN)) != 0) return 0;
    }
}

/// What is wrong with the device, or `otherwise` if it claims to be running.
int RunningPcm::state_error(int otherwise) const noexcept {
    const snd_pcm_sframes_t available = snd_pcm_avail(pcm_.get());
    return available < 0 ? static_cast<int>(available) : otherwise;
}

int RunningPcm::read(Reading& reading) noexcept {
    // This makes the kernel renew the stamp when only the delay has moved, as a USB card's does.
    snd_pcm_audio_tstamp_config_t with_delay{.type_requested = 1, .report_delay = 1};
    snd_pcm_status_set_audio_htstamp_config(status(), &with_delay);
    const LocalTime before = LocalClock::now();
    if (const int error = snd_pcm_status(pcm_.get(), status()); error < 0) return error;
    const LocalTime after = LocalClock::now();
    if (snd_pcm_status_get_state(status()) != SND_PCM_STATE_RUNNING) return state_error(-EIO);
    // Drivers have been seen to report anything. The clock rejects it, once it cannot overflow.
    const std::int64_t limit = count(frames_in(60s, pcm_.format.rate));
    reading = {Frames{std::clamp<std::int64_t>(snd_pcm_status_get_delay(status()), -limit, limit)},
               reading_time(before, after), after};
    return 0;
}

/// When the position in the status was true. The driver's stamp is the better, since it may be
/// from the interrupt itself, but only if it is plausible.
LocalTime RunningPcm::reading_time(LocalTime before, LocalTime after) noexcept {
    // Held up within the call, the stamp and the position may be from different moments.
    constexpr Duration kPromptCall = 200us;
    LibraryTimespec stamp{};
    timespec now{};
    snd_pcm_status_get_htstamp(status(), reinterpret_cast<snd_htimestamp_t*>(&stamp));
    clock_gettime(pcm_.stamp_clock, &now);
    const LocalTime local_now = LocalClock::now();
    if (stamp.tv_sec < now.tv_sec - 1 || stamp.tv_sec > now.tv_sec) return after;
    const LocalTime stamped = local_now - std::chrono::seconds{now.tv_sec - stamp.tv_sec} -
                              Duration{now.tv_nsec - stamp.tv_nsec};
    const bool plausible =
        stamped > before - pcm_.period_time() && local_now - before < kPromptCall;
    return plausible ? std::min(stamped, after) : after;
}

std::optional<Frames> RunningPcm::delay() const noexcept {
    snd_pcm_sframes_t delay = 0;
    if (snd_pcm_delay(pcm_.get(), &delay) < 0 || delay < 0 || delay > INT32_MAX) return {};
    return Frames{delay};
}

snd_pcm_sframes_t RunningPcm::whole_periods(LocalTime now) const noexcept {
    const snd_pcm_sframes_t available = snd_pcm_avail_update(pcm_.get());
    if (available < 0) return available;
    const auto ready = std::min<snd_pcm_uframes_t>(available, pcm_.buffer);
    if (ready < pcm_.period && now > deadline()) return -ETIMEDOUT;
    return static_cast<snd_pcm_sframes_t>(ready - ready % pcm_.period);
}

void RunningPcm::note_progress(LocalTime now, Frames total) noexcept {
    progressed_ = now;
    if (total > frames(pcm_.buffer)) restarts_ = 0;
}

}  // namespace sendspind
