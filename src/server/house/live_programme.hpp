#pragma once

#include <vector>

#include "base/refusal.hpp"
#include "server/house/programme.hpp"
#include "server/live/live_input.hpp"

namespace sendspind {

/// The live inputs that have claimed a group. The last to do so plays. When it goes idle, the group
/// goes back to the one before, and in the end to its queue. Control thread.
class LiveProgramme final : public Programme {
public:
    /// `queue` is what it interrupts, and must outlive it.
    explicit LiveProgramme(Programme& queue) : queue_{queue} {}

    void claim(LiveInput& input) {
        std::erase(claims_, &input);
        claims_.push_back(&input);
        paused_ = false;
    }
    void release(const LiveInput& input) noexcept {
        std::erase(claims_, &input);
        if (claims_.empty()) queue_waits_ = false;
    }
    void release_all() noexcept {
        claims_.clear();
        queue_waits_ = false;
    }
    /// Null if there is no claim.
    [[nodiscard]] LiveInput* chosen() const noexcept {
        return claims_.empty() ? nullptr : claims_.back();
    }
    /// The same, but also null while it is paused.
    [[nodiscard]] LiveInput* heard() const noexcept { return paused_ ? nullptr : chosen(); }

    /// Resumes an input that was paused. Otherwise it gives the group back to its queue.
    void play() override {
        const bool gives_back = !paused_ && queue_.has_music();
        if (gives_back) claims_.clear();
        if ((gives_back || queue_waits_) && queue_.has_music()) queue_.play();
        paused_ = queue_waits_ = false;
    }
    /// The queue is paused too, or it would start when the input goes idle.
    void pause() override {
        if (!paused_) queue_waits_ = queue_.playing();
        paused_ = true;
        queue_.pause();
    }
    void stop() override {
        queue_waits_ = false;
        paused_ = true;
        queue_.stop();
    }
    void next() override { queue_.next(); }
    void previous() override { queue_.previous(); }
    void seek(Duration /*position*/) override {
        throw Refusal{Refusal::Kind::not_supported, "there is nothing to seek in"};
    }
    void seek_by(Duration offset) override { seek(offset); }

    [[nodiscard]] State state() const override { return paused_ ? State::paused : State::playing; }
    [[nodiscard]] bool has_music() const override { return true; }
    [[nodiscard]] bool has_tracks() const override { return false; }
    [[nodiscard]] Track track() const override { return {.title = chosen()->name}; }
    [[nodiscard]] std::optional<Progress> progress() const override { return std::nullopt; }
    [[nodiscard]] Duration position() const override { return 0s; }
    [[nodiscard]] std::string cover_source() const override { return {}; }
    [[nodiscard]] Timeline* timeline() override {
        return paused_ ? nullptr : &chosen()->stream.timeline();
    }

private:
    Programme& queue_;
    std::vector<LiveInput*> claims_;
    bool paused_ = false;
    bool queue_waits_ = false;  // it was paused with the input that has interrupted it
};

}  // namespace sendspind
