#include "audio/pulse/pulse_feeder.hpp"

#include <algorithm>

#include "base/size.hpp"

namespace sendspind {
namespace {

Duration length_of_bytes(std::uint32_t bytes, const DeviceFormat& format) noexcept {
    return duration_of(frames(bytes / format.frame_bytes()), format.rate);
}

/// The server stamps its answer by the wall clock, which may step. So the stamp only places the
/// moment between our asking and now.
LocalTime moment_of(const LibraryTimeval& stamp, LocalTime asked) noexcept {
    const auto wall = std::chrono::system_clock::now().time_since_epoch();
    const LocalTime now = LocalClock::now();
    const auto age = wall - std::chrono::seconds{stamp.tv_sec} - 1us * stamp.tv_usec;
    return age >= 0ns && age <= now - asked ? now - age : now;
}

}  // namespace

PulseFeeder::PulseFeeder(pa_stream* stream, bool on_pipewire, const DeviceFormat& format,
                         Sink& sink, StreamHealth& health)
    : period{length_of_bytes(pa().stream_get_buffer_attr(stream)->minreq, format)},
      buffer{length_of_bytes(pa().stream_get_buffer_attr(stream)->tlength, format)},
      stream_{stream},
      on_pipewire_{on_pipewire},
      format_{format},
      sink_{sink},
      health_{health},
      block_(to_size(count(frames_in(buffer, format.rate))) * format.frame_bytes()) {}

void PulseFeeder::on_moved() noexcept {
    sink_ = {};
    placed_ = false;
}

void PulseFeeder::on_timing(pa_stream* /*stream*/, int /*success*/, void* data) noexcept {
    static_cast<PulseFeeder*>(data)->answered_ = true;
}

bool PulseFeeder::cycle(AudioSource& source) noexcept {
    if (pa().stream_get_state(stream_) != PA_STREAM_READY) return false;
    if (answered_) {
        answered_ = false;
        const pa_timing_info* timing = pa().stream_get_timing_info(stream_);
        if (timing == nullptr) return false;
        const Frames read{timing->read_index / static_cast<std::int64_t>(format_.frame_bytes())};
        if (timing->playing != 0) observe(*timing, read);
        asked_at_.reset();
        if (!write(source, read)) return false;
    }
    if (asked_at_ || pa().stream_writable_size(stream_) < format_.frame_bytes()) return true;
    asked_at_ = LocalClock::now();
    pa_operation* asking = pa().stream_update_timing_info(stream_, on_timing, this);
    if (asking != nullptr) pa().operation_unref(asking);
    return asking != nullptr;
}

void PulseFeeder::observe(const pa_timing_info& timing, Frames read) noexcept {
    const LocalTime moment = moment_of(timing.timestamp, *asked_at_);
    const Duration quantum = on_pipewire_ ? pipewire_quantum(read) : 0ns;
    if (on_pipewire_ && quantum == 0ns) return;

    // If it was the server that stopped, its card has run dry. The sound is broken either way.
    const bool stalled = placed_ && moment - answered_at_ > buffer;
    answered_at_ = moment;
    if (stalled) sink_.delay.distrust_from(moment);

    const Duration reported = 1us * static_cast<std::int64_t>(timing.sink_usec);
    const Duration filled = 1us * static_cast<std::int64_t>(timing.configured_sink_usec);
    const LocalTime heard =
        moment + (on_pipewire_ ? reported + quantum : sink_.delay.judge(reported, filled, moment));
    const Duration largest_move = (stalled ? kMaxSuspectMove : kMaxSteered) + quantum;
    if (!placed_ || std::chrono::abs(heard - sink_.clock.time_of(read)) > largest_move) {
        sink_.clock.restart(format_.rate);
        restarted_at_ = moment;
    }
    sink_.clock.observe(read, heard);
    placed_ = true;
}

/// What the clock cannot see, because the server has smoothed it. That is worst as a sink starts.
Duration PulseFeeder::unseen_error() const noexcept {
    constexpr Duration kAtFirst = 3ms;
    constexpr Duration kSettling = 10s;
    const Duration unsettled = std::max(0ns, restarted_at_ + kSettling - answered_at_);
    return sink_.delay.uncertainty(answered_at_) + kAtFirst * (unsettled / 1ms) / (kSettling / 1ms);
}

/// pipewire-pulse gives its position at the end of the last cycle's quantum, with the delay of that
/// quantum's start. The quantum is the least that the position has advanced by. Zero until known.
Duration PulseFeeder::pipewire_quantum(Frames read) noexcept {
    const Frames before = std::exchange(last_read_, read);
    if (read > before && before > Frames{}) {
        std::shift_right(advances_.begin(), advances_.end(), 1);
        advances_.front() = read - before;
    }
    const auto known = std::span{advances_.begin(), std::ranges::find(advances_, Frames{})};
    return known.empty() ? 0ns : duration_of(std::ranges::min(known), format_.rate);
}

bool PulseFeeder::write(AudioSource& source, Frames read) noexcept {
    const std::size_t frame_bytes = format_.frame_bytes();
    std::size_t wanted = pa().stream_writable_size(stream_) / frame_bytes;
    // What the server has read past is lost. It asks for that too, and a seek counts as giving it.
    const std::size_t lost = to_size(std::max<std::int64_t>(0, count(read - written_)));
    if (lost > 0 && filling_) {
        ++health_.xruns;
        sink_.clock.note_gap();
    }
    written_ += frames(lost);
    wanted =
        std::clamp<std::size_t>(wanted - std::min(wanted, lost), 1, block_.size() / frame_bytes);

    filling_ = placed_;
    if (placed_) {
        const Presentation when = sink_.clock.present(written_);
        source.fill(block_.data(), wanted, when);
        health_.note_cycle(LocalClock::now(),
                           when.heard + duration_of(frames(wanted), format_.rate), period);
        health_.note_clock(sink_.clock, unseen_error());
    } else {
        std::ranges::fill(block_, 0);
    }
    written_ += frames(wanted);
    return pa().stream_write(stream_, block_.data(), wanted * frame_bytes, nullptr,
                             static_cast<std::int64_t>(std::uint64_t{lost} * frame_bytes),
                             PA_SEEK_RELATIVE) >= 0;
}

}  // namespace sendspind
