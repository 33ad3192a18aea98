#pragma once

#include <functional>
#include <span>

#include "server/stream/passage_buffer.hpp"

namespace sendspind {

struct FadeDefaults {
    Duration overlap{};
    Curve curve = Curve::equal_power;
};

/// Makes one run of frames out of passages that follow or overlap each other. What is neither faded
/// nor converted passes unchanged. Control thread.
///
/// Each passage plays at its own rate, and what overlaps it of the one before is converted.
/// A passage's overlapping end is faded and kept as the tail when that passage finishes, so only
/// the current passage is ever read.
class Crossfader {
public:
    enum class Step {
        made,
        waiting,   ///< for a decoder
        finished,  ///< with the current passage: the next call is for the one after it
    };

    /// What it carries from one passage into the next.
    struct Carry {
        int rate = 0;
        Duration overlapped{};    ///< the current passage, by the one before
        std::vector<Frame> tail;  ///< of that one, faded and at `rate`
        std::size_t tail_mixed = 0;
        std::optional<Curve> rising;  ///< how the current passage comes in, over the whole tail
        double limiter = 1;
    };

    /// `warn` gets a sentence for each crossfade that had to be limited.
    Crossfader(FadeDefaults defaults, std::function<void(const std::string&)> warn)
        : defaults_{defaults}, warn_{std::move(warn)} {}

    /// Forgets what was playing.
    void reset();

    /// After reset(): what plays next takes over from these frames, which are then faded out.
    void take_over_from(int rate, std::vector<Frame> outgoing, Curve curve);
    void set_overlap(Duration overlap) noexcept { defaults_.overlap = overlap; }
    [[nodiscard]] const FadeDefaults& defaults() const noexcept { return defaults_; }
    /// Replaces `out` with the next frames, perhaps none, at rate(). `next` may be null.
    Step mix(PassageBuffer& current, const PassageBuffer* next, std::vector<Frame>& out);
    /// How it stood just before the last passage finished. Call it once for each.
    Carry take_checkpoint() noexcept { return std::move(checkpoint_); }
    /// Goes back to there. That passage's rest must be put back too.
    void restore(Carry checkpoint) noexcept { carry_ = std::move(checkpoint); }
    /// Replaces `out` with what still sounds of earlier passages, when none follows.
    void drain(std::vector<Frame>& out);

    [[nodiscard]] int rate() const noexcept { return carry_.rate; }
    /// Before the first passage's own lead-out, and either's length, have had their say.
    static Duration wished_overlap(const Timing& first, const Timing& second,
                                   const FadeDefaults& defaults);
    /// By how much the passage that has last finished overlaps the next.
    [[nodiscard]] Duration overlapped() const noexcept { return carry_.overlapped; }
    /// How much of `current` must be decoded beyond what is mixed, to see its end coming.
    [[nodiscard]] Duration lookahead(const PassageBuffer& current, const PassageBuffer* next) const;

private:
    using View = PassageBuffer::View;

    [[nodiscard]] Duration wished_overlap(const Timing& first, const PassageBuffer* next) const {
        return next != nullptr ? wished_overlap(first, next->passage().timing, defaults_) : 0s;
    }
    [[nodiscard]] Frames overlap(const PassageBuffer& current, const View& view,
                                 const PassageBuffer& next) const;
    void change_rate(int rate);
    void apply_fades(const Timing& timing, const View& view, Frames default_fade_out,
                     std::span<Frame> out) const;
    void finish(PassageBuffer& current, const View& view, const PassageBuffer* next,
                std::vector<Frame>& out);
    void add_tail(std::span<Frame> frames);

    FadeDefaults defaults_;
    std::function<void(const std::string&)> warn_;
    Carry carry_;
    Carry checkpoint_;
    std::string clip_warning_;  // until it has been given
};

}  // namespace sendspind
