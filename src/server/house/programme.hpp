#pragma once

#include <optional>
#include <string>

#include "protocol/group_state.hpp"
#include "server/stream/transport.hpp"

namespace sendspind {

/// What a group plays: its queue, or something that has taken the queue's place. Control thread.
///
/// A request that throws, BadInput or Refusal, has changed nothing.
class Programme : NonMovable {
public:
    /// In the order of kProgrammeStates.
    enum class State { stopped, paused, playing, buffering };
    /// How far into its track it had got at one time.
    struct Progress {
        std::optional<ServerTime> moving_since;
        Duration played{};
    };

    virtual ~Programme() = default;

    virtual void play() = 0;
    virtual void pause() = 0;
    virtual void stop() = 0;
    virtual void next() = 0;
    virtual void previous() = 0;
    /// From the start of the track.
    virtual void seek(Duration position) = 0;
    virtual void seek_by(Duration offset) = 0;

    [[nodiscard]] virtual State state() const = 0;
    /// Whether play() could lead to sound.
    [[nodiscard]] virtual bool has_music() const = 0;
    /// Whether it has tracks to skip, repeat and shuffle.
    [[nodiscard]] virtual bool has_tracks() const = 0;
    /// Empty until it is known.
    [[nodiscard]] virtual Track track() const = 0;
    /// It changes only when something has happened. Nothing if there is no track to be within.
    [[nodiscard]] virtual std::optional<Progress> progress() const = 0;
    [[nodiscard]] virtual Duration position() const = 0;
    /// The file whose cover goes with it, or empty.
    [[nodiscard]] virtual std::string cover_source() const = 0;
    /// What the players are to be sent. Null if there is nothing.
    [[nodiscard]] virtual Timeline* timeline() = 0;

    /// Whether it is meant to play, even if nobody listens.
    [[nodiscard]] bool playing() const { return state() >= State::playing; }
};

inline constexpr std::array kProgrammeStates{"stopped", "paused", "playing", "buffering"};

}  // namespace sendspind
