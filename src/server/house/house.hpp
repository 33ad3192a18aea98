#pragma once

#include <functional>
#include <map>
#include <set>
#include <string>

#include "server/house/group.hpp"
#include "server/server_store.hpp"

namespace sendspind {

/// The groups, who is in each, and which of them is the target: the one that a command means if it
/// names none. It stores and restores their places. Control thread.
///
/// Each known player is in exactly one group. A request that throws, BadInput or Refusal, has
/// changed nothing.
class House : NonMovable {
public:
    struct Events {
        std::function<void()> on_change;
        std::function<void(const GroupId&, const BufferStatus&)> on_buffer;
        std::function<void(const GroupId&, const Passage&, const std::string& reason)> on_skipped;
    };

    /// `store` and what `means` refers to must outlive it.
    House(const PlaybackMeans& means, ServerStore& store, Events events);

    /// Puts each group back where it was, once it has its queue.
    void restore_places();
    /// Stores the places now if a command has changed any, or at an exit in any case. Returns
    /// whether it did.
    bool save_places_if_due();
    void save_places_for_good();

    /// Null if there is none. It lasts until the next drop_unused().
    [[nodiscard]] Group* find(const GroupId& id) noexcept;
    /// By its id, a name that only it has, or the id of one of its players.
    [[nodiscard]] Group& resolve(const std::string& text);
    /// For a group that something stored refers to, which may not be there yet.
    Group& make(const GroupId& id);
    [[nodiscard]] Group& target() noexcept { return *find(target_); }
    [[nodiscard]] std::map<GroupId, Group>& all() noexcept { return groups_; }
    /// The main group, the target, and those with a player, a queue or a live input. Any other is
    /// there only for the sake of its journal.
    [[nodiscard]] std::vector<Group*> listed();
    [[nodiscard]] std::string name_of(const GroupId& id) const;

    void set_target(const Group& group);
    /// To that group, or to a new one if it is no group's name.
    void move_player(const std::string& player_id, const std::string& group);
    // What a player asks for. One that has just been forgotten is ignored.
    void on_leave(const Client& client);
    void on_unavailable(const Client& client);
    /// To the group that it left, or else to the next that plays, or else to one of its own.
    void on_switch(const Client& client);

    /// Call it before the clients are updated, and drop_unused() after.
    void refresh();
    void drop_unused();

private:
    [[nodiscard]] Group* find_named(const std::string& text);
    [[nodiscard]] GroupId own_group(const std::string& player_id) const;
    [[nodiscard]] std::optional<GroupId> next_playing(const Client& client);
    void move(const std::string& player_id, const GroupId& to, std::optional<GroupId> left = {});
    void on_transport();
    [[nodiscard]] StoredPlayback playback();
    void save_places();

    PlaybackMeans means_;
    ServerStore& store_;
    Events events_;
    GroupId target_;
    Timer save_;
    LocalTime kept_at_;
    bool save_is_due_ = false;
    bool saved_for_good_ = false;
    std::map<GroupId, Group> groups_;
};

}  // namespace sendspind
