#pragma once

#include <string_view>

#include "protocol/activation.hpp"

namespace sendspind {

/// A server that wants the room, or has it.
struct Claim {
    std::string_view server_id;
    Activities activities;
    bool attempting = false;  ///< a pairing attempt is in progress
};

/// The protocol's rule for whether a new connection takes the room from the admitted one.
/// `last_playback` is the id of the server that last played here.
bool displaces(const Claim& incoming, const Claim& holder, std::string_view last_playback) noexcept;

}  // namespace sendspind
