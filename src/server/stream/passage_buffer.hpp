#pragma once

#include <deque>
#include <mutex>
#include <optional>

#include "server/library/passage.hpp"
#include "server/sources/source.hpp"
#include "server/stream/decoded_frames.hpp"

namespace sendspind {

/// The decoded audio of one playing of a passage, a bounded stretch at a time. One decoder thread
/// at a time calls work(), and the control thread calls the rest.
class PassageBuffer : NonMovable {
public:
    /// Positions are frames of the file.
    struct View {
        std::shared_ptr<const SourceInfo> info;  ///< once it is open; another for each title
        Frames next{};                           ///< the first that has not been taken
        Frames decoded_until{};
        bool complete = false;                  ///< decoded_until is its end
        bool played = false;                    ///< some of it has been taken
        Duration work{};                        ///< that decoding it has taken so far
        int percent = 0;                        ///< of what is wanted
        std::optional<PassageFailure> failure;  ///< why it ends early

        [[nodiscard]] Duration held() const noexcept {
            return info ? duration_of(decoded_until - next, info->rate) : 0s;
        }
    };

    /// Whether it comes over the network. What it would send early goes stale, so it is opened only
    /// when it plays, and nothing can fade into it.
    static bool is_remote(const Passage& passage) { return is_url(passage.path); }

    /// It begins `from` into the file.
    PassageBuffer(Passage passage, Duration from, OpenSource open_source)
        : passage_{std::move(passage)}, from_{from}, open_source_{std::move(open_source)} {}

    [[nodiscard]] const Passage& passage() const noexcept { return passage_; }
    [[nodiscard]] bool remote() const noexcept { return remote_; }
    [[nodiscard]] Duration from() const noexcept { return from_; }
    [[nodiscard]] View view() const;

    /// How much to hold. One that is remote is left alone until it `plays`.
    void want(Duration amount, bool plays);
    /// Replaces `out` with the next `n` frames, which must be there.
    void take(std::size_t n, std::vector<Frame>& out);

    /// All that is left of one that is complete. It shares those frames until release().
    DecodedFrames take_rest();
    /// Gives up its frames. Nothing may be taken after that, unless they are put back.
    DecodedFrames release();
    /// Undoes take_rest() and release(), except for the first `heard` of the frames.
    void put_back(DecodedFrames rest, Duration heard);
    /// Nobody will take from it again, so work() need not wait for the network.
    void abandon() noexcept { abandoned_ = true; }

    [[nodiscard]] bool needs_work() const;
    /// Opens the source, or decodes a little. Blocks.
    void work() noexcept;

private:
    void open();
    void decode();
    void pass_title_changes();
    [[nodiscard]] Duration target() const noexcept;

    const Passage passage_;
    const bool remote_ = is_remote(passage_);
    const Duration from_;
    const OpenSource open_source_;
    Abandoned abandoned_{false};
    std::unique_ptr<Source> source_;  // the decoder's

    mutable std::mutex mutex_;
    View state_;
    Duration wanted_{};
    bool plays_ = false;
    std::deque<std::pair<Frames, Track>> title_changes_;  // beyond state_.next
    DecodedFrames frames_;                                // up to state_.decoded_until
};

}  // namespace sendspind
