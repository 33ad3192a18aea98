#pragma once

#include <list>

#include "server/house/group.hpp"
#include "server/server_store.hpp"

namespace sendspind {

/// The groups, each with its own music, and which of them is the target: the one that a command
/// means if it names none. It restores and stores their places. Control thread.
///
/// The main group and the target are always there. Another is for as long as it has a player, a
/// queue or a live input.
class GroupList : NonMovable {
public:
    /// The references must outlive it.
    GroupList(EventLoop& loop, const TransportSettings& settings, ServerStore& store,
              ClientList& clients, Group::Owner& owner);

    /// Puts each group back where it was.
    void restore();
    /// Makes it if need be. It lasts until the next drop_unused().
    Group& at(const GroupId& id);
    [[nodiscard]] Group& target() { return at(target_); }
    [[nodiscard]] std::list<Group>& all() noexcept { return groups_; }
    /// The group whose queue follows the music folders, or null.
    [[nodiscard]] Group* follower();
    void set_follower(const GroupId& id);
    /// Throws Refusal if there is none, and BadInput if that is no name.
    [[nodiscard]] GroupId named(const std::string& name) const;

    /// If that group has no queue of its own, the old target's music moves there.
    void set_target(const GroupId& id);
    /// Whether a group with no queue of its own could take the target's, which is not being heard.
    [[nodiscard]] bool can_adopt(const Group& group);
    /// Of the groups that are heard, the one after the client's, or else the first. Nothing after
    /// the last, for a player, whose turn it is to be alone.
    [[nodiscard]] std::optional<GroupId> next_playing(const Client& client) const;

    /// Call it before the clients are updated, and drop_unused() after.
    void refresh();
    void drop_unused();

    /// A group's state or position has changed.
    void save_soon() { save_.start(0s); }
    /// For good, as at an exit.
    void save_last();
    /// Tells which paths a queue was last made from at a start. It is stored with the places.
    std::string origin;

private:
    [[nodiscard]] StoredPlayback playback() const;
    void save();

    EventLoop& loop_;
    TransportSettings settings_;
    ServerStore& store_;
    ClientList& clients_;
    Group::Owner& owner_;
    std::list<Group> groups_;
    GroupId target_;
    Timer save_;
    LocalTime kept_at_;
    bool saved_last_ = false;
};

}  // namespace sendspind
