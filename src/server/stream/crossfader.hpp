#pragma once

#include <functional>
#include <span>
#include <utility>

#include "server/stream/passage_buffer.hpp"
#include "server/stream/tail.hpp"

namespace sendspind {

struct FadeDefaults {
    Duration overlap{};
    Curve curve = Curve::equal_power;
};

/// Makes one run of frames out of passages that follow or overlap each other. What is neither faded
/// nor converted passes unchanged. Control thread.
///
/// Each passage plays at its own rate, and what overlaps it of the one before is converted.
/// A passage's overlapping end becomes the tail when that passage finishes, so only the current
/// passage is ever read. No call does more than a moment's work, however long the overlap is.
class Crossfader {
public:
    /// The most that one call does. The unit is the work of a frame that is only faded.
    static constexpr std::size_t kStepEffort = 16384;

    using Warn = std::function<void(const std::string&)>;

    enum class Step {
        made,
        waiting,   ///< for a decoder
        finished,  ///< with the current passage: the next call is for the one after it
    };

    /// What it carries from one passage into the next.
    struct Carry {
        int rate = 0;
        Duration overlapped{};        ///< the current passage, by the one before
        Tail tail;                    ///< of that one, faded and at `rate`
        std::optional<Curve> rising;  ///< how the current passage comes in, over the whole tail
        double limiter = 1;
        std::string clip_warning;  ///< until it has been given

        /// Adds the next of the tail to these frames of the current passage.
        void add_tail(std::span<Frame> frames, const Warn& warn);
    };

    /// `warn` gets a sentence for each crossfade that had to be limited.
    Crossfader(FadeDefaults defaults, Warn warn) : defaults_{defaults}, warn_{std::move(warn)} {}

    /// Forgets what was playing.
    void reset();

    /// What plays next takes over from these frames, which are faded out in place of any tail.
    void take_over_from(int rate, std::vector<Frame> outgoing, Curve curve);
    void set_overlap(Duration overlap) noexcept { defaults_.overlap = overlap; }
    [[nodiscard]] const FadeDefaults& defaults() const noexcept { return defaults_; }
    /// Replaces `out` with the next frames, perhaps none, at rate(). `next` may be null.
    Step mix(PassageBuffer& current, const PassageBuffer* next, std::vector<Frame>& out);
    /// How it stood just before the last passage finished. Call it once for each.
    Carry take_checkpoint() noexcept { return std::exchange(checkpoint_, {}); }
    /// Goes back to there. That passage's rest must be put back too.
    void restore(Carry checkpoint) noexcept { carry_ = std::move(checkpoint); }
    /// Replaces `out` with the next of the tail, when no passage follows.
    void drain(std::vector<Frame>& out);

    [[nodiscard]] int rate() const noexcept { return carry_.rate; }
    [[nodiscard]] const Tail& tail() const noexcept { return carry_.tail; }
    /// What the last mix() or drain() has cost.
    [[nodiscard]] std::size_t effort() const noexcept { return effort_; }
    /// Before the first passage's own lead-out, and either's length, have had their say.
    /// `rate` is the first's.
    static Duration wished_overlap(const Timing& first, const Timing& second,
                                   const FadeDefaults& defaults, int rate);
    /// By how much the passage that has last finished overlaps the next.
    [[nodiscard]] Duration overlapped() const noexcept { return carry_.overlapped; }
    /// How much of `current` must be decoded beyond what is mixed, to see its end coming.
    [[nodiscard]] Duration lookahead(const PassageBuffer& current, const PassageBuffer* next) const;

private:
    using View = PassageBuffer::View;

    [[nodiscard]] Duration wished_overlap(const Timing& first, const PassageBuffer* next,
                                          int rate) const {
        return next != nullptr ? wished_overlap(first, next->passage().timing, defaults_, rate)
                               : 0s;
    }
    [[nodiscard]] Frames overlap(const PassageBuffer& current, const View& view,
                                 const PassageBuffer& next) const;
    std::size_t plan_step(std::size_t available);
    void finish(PassageBuffer& current, const View& view, const PassageBuffer* next);

    FadeDefaults defaults_;
    Warn warn_;
    Carry carry_;
    Carry checkpoint_;
    std::size_t effort_ = 0;
};

}  // namespace sendspind
