#pragma once

#include <optional>
#include <string>
#include <variant>

#include "base/bytes.hpp"
#include "base/time.hpp"
#include "codec/format.hpp"
#include "protocol/activation.hpp"

/// What a server tells a player, the same whichever form of the protocol it speaks.
namespace sendspind::event {

/// The server has declared, or changed, what the connection is for.
struct Activated {
    Activities activities;
    bool player = false;  ///< the player role is active
};

struct TimeReply {
    LocalTime sent;  ///< our own stamp, to a microsecond
    ServerTime received;
    ServerTime answered;
};

/// A stream begins, or a running one changes format.
struct StreamStart {
    AudioFormat format;
};

struct StreamClear {
    std::optional<ServerTime> from;  ///< without it, everything
};

struct StreamEnd {};

struct Audio {
    AudioFormat format;
    ServerTime due;                  ///< when the first frame leaves the port
    std::optional<ServerTime> sent;  ///< if the server measured it
    ByteView data;                   ///< good until the next message
};

// Values in commands have the right type, but may be out of range.
struct SetVolume {
    std::int64_t volume;
};
struct SetMute {
    bool muted;
};
struct SetOutputDelay {
    std::int64_t milliseconds;
};

}  // namespace sendspind::event

namespace sendspind {

using Event = std::variant<event::Activated, event::TimeReply, event::StreamStart,
                           event::StreamClear, event::StreamEnd, event::Audio, event::SetVolume,
                           event::SetMute, event::SetOutputDelay>;

}  // namespace sendspind
