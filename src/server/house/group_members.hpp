#pragma once

#include "server/clients/client_list.hpp"

namespace sendspind {

struct GroupVolume {
    std::optional<int> volume;  ///< the mean, if any member has a volume
    std::optional<bool> muted;  ///< whether all are, if any member can be
};

/// The clients that have roles and are in one group, at the time it is made. Do not keep it beyond
/// the present task of the event loop. Control thread.
class GroupMembers {
public:
    GroupMembers(ClientList& clients, const GroupId& group);

    [[nodiscard]] auto begin() const noexcept { return members_.begin(); }
    [[nodiscard]] auto end() const noexcept { return members_.end(); }

    /// Those of the most demanding player. Nothing if no player is ready.
    [[nodiscard]] std::optional<BufferRequirements> requirements() const;
    [[nodiscard]] GroupVolume volume() const;
    /// Keeps the differences between the players, as far as 0 and 100 allow.
    void set_volume(int volume) const;
    void set_muted(bool muted) const;

private:
    std::vector<Client*> members_;
};

}  // namespace sendspind
