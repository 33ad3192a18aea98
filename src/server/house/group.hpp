#pragma once

#include <optional>
#include <string>

#include "server/house/group_members.hpp"
#include "server/house/live_programme.hpp"
#include "server/house/queue_programme.hpp"
#include "server/stream/cover_cache.hpp"

namespace sendspind {

/// Some players, and the programme that they play: a comparison if there is one, or else a live
/// input that has claimed them, or else their queue. Control thread.
class Group : NonMovable {
public:
    Group(const PlaybackMeans& means, GroupId id, const QueueProgramme::Events& events);

    /// Call it when the members or what they need may have changed, before they are updated.
    void refresh();

    /// Plays that passage of the queue, whatever had taken the queue's place.
    void play_passage(std::uint32_t id);
    /// Plays the first of two passages on repeat. Nothing of it is stored.
    void begin_comparison(std::vector<Passage> sides);
    void end_comparison();
    /// Null if there is none.
    [[nodiscard]] QueueProgramme* comparison() noexcept {
        return comparison_ && comparison_->has_music() ? &*comparison_ : nullptr;
    }

    [[nodiscard]] const GroupId& id() const noexcept { return id_; }
    [[nodiscard]] GroupMembers members() const { return {means_.clients, id_}; }
    [[nodiscard]] Programme& programme() noexcept;
    [[nodiscard]] QueueProgramme& music() noexcept { return music_; }
    [[nodiscard]] const PlayQueue& queue() const noexcept { return music_.queue(); }
    [[nodiscard]] LiveProgramme& live() noexcept { return live_; }
    [[nodiscard]] CoverCache& covers() noexcept { return covers_; }

    bool has_journal = false;  ///< so it may have settings, or a queue to undo to
    bool can_undo = false;
    std::string comparer;  ///< the caller that has asked for a comparison, while that lasts

private:
    const PlaybackMeans& means_;
    GroupId id_;
    std::function<void()> on_change_;
    QueueProgramme music_;
    LiveProgramme live_{music_};
    std::optional<QueueProgramme> comparison_;  // it stays, since clients may hold its timeline
    CoverCache covers_;
};

}  // namespace sendspind
