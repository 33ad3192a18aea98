#pragma once

#include <map>
#include <random>

#include "clock/card_clock.hpp"
#include "clock/clock_sync.hpp"
#include "playback/decode_ahead.hpp"
#include "playback/renderer.hpp"

/// A server, a network and a sound card on a simulated clock, around the real playback path.
namespace sendspind::sim {

using Dice = std::mt19937_64;
/// The delay of one packet, one way.
using Network = std::function<Duration(Dice&)>;

Duration wired(Dice& dice);
/// 1 ms and an exponential 3 ms; one packet in a hundred waits 20 to 120 ms more.
Duration wifi(Dice& dice);

/// Runs scheduled actions in order of time.
class Agenda {
public:
    [[nodiscard]] LocalTime now() const noexcept { return now_; }
    void at(LocalTime time, std::function<void()> action);
    void run_for(Duration length);

private:
    LocalTime now_{1000s};
    std::multimap<LocalTime, std::function<void()>> actions_;
};

/// A server's clock, and a ClockSync that talks to it.
class TimeLink : NonMovable {
public:
    TimeLink(Agenda& agenda, double server_ppm, Network delays, unsigned seed);

    [[nodiscard]] ServerTime server_time(LocalTime time) const;
    void retune(double server_ppm);
    void set_streaming(bool streaming);
    /// How far the estimate is ahead of the server's clock, in µs.
    [[nodiscard]] double error_us() const;

    ClockSync sync;
    Network network;
    bool answering = true;
    Duration server_step{};  ///< added to the server's clock
    int requests = 0;
    std::function<void()> on_burst = [] {};

private:
    void poll();

    Agenda& agenda_;
    ClockMap crystal_;
    Dice dice_;
    unsigned bursts_ = 0;
};

struct Setup {
    SyncMode sync = SyncMode::resample;
    int rate = 48000;
    double card_ppm = 80;
    double server_ppm = 25;
    Duration buffer = 90ms;
    Duration latency{};      ///< behind the buffer
    Duration start_delay{};  ///< from starting the card to its first frame
    std::int64_t step = 1;   ///< the card's position moves by this many frames
    Network network = wired;
    unsigned seed = 1;
    /// Left is the sine and right the cosine of this frequency at each frame's timestamp, so each
    /// frame at the port tells when it was due, within half a cycle.
    double probe_hz = 0.1;
    std::int64_t stride = 1;  ///< only every so many frames are taped
    Equaliser* equaliser = nullptr;
};

/// One frame at the port.
struct Heard {
    ServerTime at;
    double late_us;  ///< against its timestamp
    double level;    ///< 1 when neither faded nor turned down
};

/// A stretch of frames at nearly full level.
struct Sound {
    ServerTime from;
    ServerTime to;
    double earliest_us;
    double latest_us;
    double worst_speed;  ///< the furthest from 1 over any 5 ms
};

class SimulatedRoom : LossListener, NonMovable {
public:
    explicit SimulatedRoom(const Setup& setup = {});

    void run_for(Duration length) { agenda.run_for(length); }
    /// On the server's clock, to a microsecond, as its timestamps are.
    [[nodiscard]] ServerTime now() const;

    /// Queues PCM in chunks of about 25 ms, with timestamps rounded down. Returns where it ends.
    ServerTime send(ServerTime from, Duration length, int rate = 0);
    ServerTime send_silence(ServerTime from, Duration length);
    void send_garbage(ServerTime due);
    void clear(ServerTime from = kEverything);
    void change(const std::function<void(Controls&)>& edit);
    /// From now on the crystals run at these speeds.
    void retune(double card_ppm, double server_ppm);
    /// Keeps the audio thread from running.
    void stall(Duration length) { stalled_until_ = agenda.now() + length; }

    [[nodiscard]] std::vector<Sound> sounds() const;
    [[nodiscard]] std::span<const Heard> between(ServerTime from, ServerTime to) const;

    SharedPlaybackState shared;
    Agenda agenda;
    TimeLink link;
    CardClock card_clock;
    /// Alters the next readings of the card's position.
    std::function<std::int64_t(std::int64_t)> misread = [](std::int64_t frame) { return frame; };
    std::vector<Heard> tape;
    std::vector<LateAudio> late;
    int undecodable = 0;

private:
    void on_late(const LateAudio& audio) override { late.push_back(audio); }
    void on_undecodable(ServerTime, std::string_view) override { ++undecodable; }

    void decode();
    void restart_card();
    void top_up();
    void record(std::span<const FloatFrame> block);
    [[nodiscard]] std::int64_t left_buffer() const;
    [[nodiscard]] LocalTime leaves_buffer(std::int64_t frame) const;

    Setup setup_;
    Dice dice_;
    Controls controls_{.gain = 1};
    FrameQueue frames_;
    std::shared_ptr<FilterLanes> filters_;
    Renderer renderer_;
    DecodeAhead decoder_;
    std::int64_t period_;
    std::int64_t capacity_;
    std::int64_t written_ = 0;
    std::int64_t origin_ = 0;  // the frame that left the buffer at started_
    LocalTime started_;
    LocalTime stalled_until_;
};

}  // namespace sendspind::sim
