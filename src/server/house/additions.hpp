#pragma once

#include <deque>

#include "server/house/group_list.hpp"

namespace sendspind {

/// Passages on their way into a queue.
struct Addition {
    enum class When { last, next, now };
    /// Gets the new ids, and a line for each thing that was left out.
    using OnAdded =
        std::function<void(const std::vector<std::uint32_t>&, const std::vector<std::string>&)>;

    /// Nothing for whichever follows the music folders, if any does.
    std::optional<GroupId> group;
    std::vector<Passage> passages;
    std::vector<std::string> problems;
    When when = When::last;
    bool follows = false;  ///< it is a whole music folder, so the group gets new music from now on
    bool only_missing = false;  ///< those that the queue has already are passed over
    std::vector<Passage> gone;  ///< are taken out first, unless one is being heard
    OnAdded on_added;           ///< may be empty
};

/// Makes additions in their order, a few passages at a time, so that players are answered in
/// between. Control thread.
class Additions : NonMovable {
public:
    Additions(EventLoop& loop, GroupList& groups);

    void push(Addition addition);
    /// For when there are no players yet.
    void finish_all();

private:
    void step();
    /// Each returns whether it has done all of its part.
    static bool remove_some(Group& group, Addition& addition);
    bool add_some(Group& group, Addition& addition);
    void place(Group& group, Addition::When when) const;

    GroupList& groups_;
    std::deque<Addition> waiting_;
    // Of the first of those.
    std::size_t done_ = 0;
    std::vector<std::uint32_t> ids_;
    log::Limiter overflows_{1, 10min};
    Timer step_;
    Worker disposer_;
};

}  // namespace sendspind
