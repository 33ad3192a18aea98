#pragma once

#include "base/log.hpp"
#include "server/stream/buffer_status.hpp"
#include "server/stream/crossfader.hpp"
#include "server/stream/timeline.hpp"

namespace sendspind {

struct TransportSettings {
    FadeDefaults fades;
    ReplayGain replay_gain = ReplayGain::off;
    Duration prefetch = 15s;  ///< how much of each coming passage is decoded
};

/// How far ahead the listening players need their audio, their output delays included.
struct BufferRequirements {
    Duration lead{};    ///< before a start
    Duration buffer{};  ///< all the time

    /// What satisfies both.
    [[nodiscard]] BufferRequirements with(const BufferRequirements& other) const noexcept {
        return {std::max(lead, other.lead), std::max(buffer, other.buffer)};
    }
    bool operator==(const BufferRequirements&) const = default;
};

/// Plays a queue onto a timeline, a few seconds ahead of the sound. It has no clock, no timer and
/// no threads: its owner calls update(), and has the buffers decoded. Control thread.
///
/// State is what was asked for, and Phase is how far the mixing has got with that:
///
///     any --cue()--> buffering --enough decoded--> flowing --end of queue--> drained
///                                                  |     ^                      |
///                                   decoder behind v     | enough decoded       | queue grows
///                                                  starved <--------------------'
///
/// It leaves `buffering` only while it is running. check_invariants() has the rest.
class Transport : NonMovable {
public:
    enum class State { stopped, paused, playing };

    /// None of these may call a function that changes the transport.
    class Listener {
    public:
        virtual ~Listener() = default;
        /// Call update() as soon as the present call has returned.
        virtual void on_update_due() = 0;
        /// What was on the timeline is void.
        virtual void on_cut() = 0;
        /// So is what was on it from `time` on, which is further off than any player's lead.
        virtual void on_splice(ServerTime time) = 0;
        /// There is more on the timeline.
        virtual void on_audio() = 0;
        /// The state or the passage that is heard has changed, or the position has jumped.
        virtual void on_transport() = 0;
        virtual void on_skipped(const Passage& passage, const std::string& reason) = 0;
    };

    /// The queue must outlive it. Call on_edit() after each change to the queue.
    Transport(const TransportSettings& settings, PlayQueue& queue, OpenSource open_source,
              Listener& listener);

    /// With nobody listening it holds its position, even while its state is `playing`.
    void set_requirements(const std::optional<BufferRequirements>& requirements, ServerTime now);
    void play(ServerTime now);
    void pause(ServerTime now);
    void stop(ServerTime now);
    /// Keeps the state, except that a stopped transport is then paused. With no id, it stops.
    void go_to(QueuePosition place, ServerTime now);
    /// The same, but with a short fade if there are crossfades.
    void skip_to(QueuePosition place, ServerTime now);
    /// Goes on in that passage, at the very position that the one before had reached.
    void switch_to(std::uint32_t id, ServerTime now);
    /// `successor` takes over if the passage that was heard has gone.
    void on_edit(std::uint32_t successor, ServerTime now);

    /// Mixes what is due, for about a millisecond at most. Call it again at the time that it
    /// returns, which is `now` if there is more to do, and whenever a decoder has made progress.
    /// Afterwards, have prefetched() decoded.
    std::optional<ServerTime> update(ServerTime now);

    [[nodiscard]] State state() const noexcept { return state_; }
    /// Whether audio is being put on the timeline, or is about to be.
    [[nodiscard]] bool running() const noexcept {
        return state_ == State::playing && requirements_;
    }
    /// Whether it is waiting for a decoder.
    [[nodiscard]] bool buffering() const noexcept {
        return running() && phase_ != Phase::flowing && !prefetcher_.empty();
    }
    [[nodiscard]] Duration crossfade() const noexcept {
        return queue_.crossfade().value_or(settings_.fades.overlap);
    }
    /// What is heard at `now`.
    [[nodiscard]] QueuePosition place(ServerTime now) const noexcept {
        return positions_.position_at(now, timeline_.end());
    }
    /// What is heard, as of the last update(). It changes only with on_transport().
    [[nodiscard]] const PositionMarker& heard() const noexcept { return positions_.current(); }
    [[nodiscard]] std::vector<BufferStatus> buffers() const {
        return describe_buffers(positions_, prefetcher_, phase_ == Phase::starved);
    }
    [[nodiscard]] const DecoderPool::Buffers& prefetched() const noexcept {
        return prefetcher_.buffers();
    }
    [[nodiscard]] Timeline& timeline() noexcept { return timeline_; }

private:
    static constexpr Duration kRecently = 30s;

    enum class Phase { buffering, flowing, starved, drained };

    // Changes of position, in transport.cpp.
    void cue(QueuePosition place, ServerTime now, std::optional<ServerTime> kept_until = {});
    std::optional<Timeline::CutPoint> cut_ahead(Duration notice, Duration fade, ServerTime now);
    void note_skip(ServerTime now);
    [[nodiscard]] std::optional<std::uint32_t> last_marked_if_valid(ServerTime now) const;
    bool splice(ServerTime now);
    bool skip_failures(ServerTime now);
    void run_out(ServerTime now);
    void check_invariants() const noexcept;

    // Mixing, in transport_mixing.cpp.
    void start_flow(ServerTime now);
    bool finish_preroll();
    void mix(ServerTime now);
    bool mix_once(std::vector<Frame>& out);
    void add_marker(const PassageBuffer::View& view, bool moving);
    bool add_silence();
    void drain(ServerTime now);
    void spend(std::size_t effort) noexcept;
    void starve(ServerTime now);
    [[nodiscard]] std::string describe_starvation(ServerTime now) const;
    void set_decoding_targets();

    TransportSettings settings_;
    PlayQueue& queue_;
    Listener& listener_;
    State state_ = State::stopped;
    Phase phase_ = Phase::buffering;
    std::optional<BufferRequirements> requirements_;
    Duration extra_lead_{};        // once, for other players that are about to join
    std::size_t effort_left_ = 0;  // of this update, in the crossfader's unit
    ServerTime patient_until_;     // after a splice, a decoder that is behind is not yet too slow

    Prefetcher prefetcher_;
    Crossfader crossfader_;
    Timeline timeline_;
    PositionMap positions_;

    /// How far the mixing has got since the last cue.
    struct Progress {
        Transition transition;             ///< into the prefetcher's current passage
        std::uint32_t last_finished = 0;   ///< the passage before that one, if it was mixed
        bool marked = false;               ///< the current passage has its marker
        bool takes_over = false;           ///< from audio that the cue has left on the timeline
        Duration preroll_left{};           ///< still to be mixed and dropped
        Frames preroll_dropped{};          ///< of that, from the current passage
        ServerTime paced_until;            ///< see add_silence()
        std::vector<Frame> after_preroll;  ///< mixed with the preroll's last block, and kept
    } progress_;
    /// The end of a passage that is on the timeline and not yet heard, with all that it takes to
    /// mix something else there.
    struct Join {
        ServerTime time;
        std::shared_ptr<PassageBuffer> finished;
        DecodedFrames rest;      ///< of that one, which overlaps the next
        std::uint32_t next = 0;  ///< the passage that was to follow, or 0
        Crossfader::Carry crossfader;
        Progress progress;
    };
    std::deque<Join> joins_;
    QueuePosition resume_at_;       // where to wait if nothing that follows can be opened
    std::deque<ServerTime> skips_;  // the latest
    log::Limiter starvations_;
};

}  // namespace sendspind
