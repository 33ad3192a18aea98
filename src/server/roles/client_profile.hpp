#pragma once

#include "protocol/roles/player_messages.hpp"
#include "server/stream/transport.hpp"

namespace sendspind {

/// The forms of the protocol that released players speak, the newest first. In the earlier two,
/// audio has a shorter header, a state has only what has changed, and some fields have other names.
enum class Dialect { current, early_encrypted, plaintext };

/// What a client has said of itself, in its hello and its states. Readers throw BadInput.
struct ClientProfile {
    void read_hello(Json payload, bool encrypted);
    /// What client/state says apart from its roles.
    void read_availability(Json payload);
    /// The `player` object of client/state.
    void read_player_state(Json player);

    /// The format to send for audio at `rate`: the one that it prefers, or else its first, at that
    /// rate if it has that too. `formats` must not be empty.
    [[nodiscard]] AudioFormat format_for(int rate) const;

    /// What it needs of the timeline. It must have a `state`.
    [[nodiscard]] BufferRequirements requirements() const noexcept;

    std::string name;
    Dialect dialect = Dialect::current;
    RoleSet roles;
    std::vector<AudioFormat> formats;  ///< those that we can make and it has room for, best first
    std::size_t capacity = 0;
    bool unpaired_access = false;
    std::vector<std::string> pair_methods;  ///< of token, static, dynamic and qr

    bool available = false;
    std::optional<PlayerState> state;
    std::optional<AudioFormat> preferred;
    bool takes_volume = false;
    bool takes_mute = false;
    bool takes_delay = false;
};

/// Moves volumes together until their mean is `wanted`, as far as 0 and 100 allow.
std::vector<int> spread_volume(const std::vector<int>& volumes, int wanted);

}  // namespace sendspind
