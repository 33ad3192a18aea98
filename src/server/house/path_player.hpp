#pragma once

#include <string>
#include <vector>

#include "server/house/queue_editor.hpp"
#include "server/live/live_inputs.hpp"

namespace sendspind {

/// Plays the PATHs of the command line. The same ones as last time go on where they were, unless
/// nothing is left to go on with. Others replace the target's queue. Control thread.
///
/// The first few passages are queued by themselves, so that a large folder plays at once. The
/// queue itself stores that the rest is owed, so a restart in between neither loses nor doubles it.
class PathPlayer : NonMovable {
public:
    /// `paths` are absolute, or URLs. The references must outlive it.
    PathPlayer(EventLoop& loop, std::vector<std::string> paths, House& house, QueueEditor& editor,
               LiveInputs& live);

    [[nodiscard]] bool done() const noexcept { return jobs_.size() == 0 && !is_editing_; }

private:
    void queue_first();
    void queue_rest();
    void add(const GroupId& group, Addition addition);

    std::vector<std::string> paths_;
    std::string digest_;
    House& house_;
    QueueEditor& editor_;
    bool is_editing_ = false;
    Jobs jobs_;
};

}  // namespace sendspind
