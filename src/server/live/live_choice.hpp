#pragma once

#include <algorithm>
#include <vector>

namespace sendspind {

class LiveInput;

/// Which live input a group plays in place of its queue. Control thread.
///
/// Of those that have claimed the group, the last to do so plays. When it goes idle, the group goes
/// back to the one before, and in the end to its queue.
class LiveChoice {
public:
    void claim(LiveInput& input) {
        release(input);
        claims_.push_back(&input);
        paused_ = false;
    }
    void release(const LiveInput& input) noexcept { std::erase(claims_, &input); }
    void release_all() noexcept { claims_.clear(); }
    void set_paused(bool paused) noexcept { paused_ = paused; }

    /// Null if the group has its queue.
    [[nodiscard]] LiveInput* chosen() const noexcept {
        return claims_.empty() ? nullptr : claims_.back();
    }
    /// The same, but also null while it is paused.
    [[nodiscard]] LiveInput* playing() const noexcept { return paused_ ? nullptr : chosen(); }

private:
    std::vector<LiveInput*> claims_;
    bool paused_ = false;
};

}  // namespace sendspind
