#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "base/lock_free.hpp"
#include "base/size.hpp"
#include "capture/audio_sink.hpp"

namespace sendspind {

/// Some seconds from a microphone, in mono, and when each part was heard. Only the constructor
/// allocates. The audio thread fills it, and others may read it once that has stopped.
class MicrophoneRecording final : public AudioSink {
public:
    /// A stretch of it, by the time that the card gave for its middle.
    struct Excerpt {
        std::span<const float> samples;
        CaptureTime when;
    };

    /// Keeps what is heard in the `length` that follows `from`.
    MicrophoneRecording(int rate, LocalTime from, Duration length)
        : rate_{rate}, from_{from}, samples_(to_size(count(frames_in(length, rate)))) {
        marks_.reserve(to_size(length / kMarkInterval) + kMaxGaps);
    }

    void take(std::span<const Frame> block, const CaptureTime& when) noexcept override {
        if (when.of(frames(block.size()), rate_) < from_) return;
        if (marks_.empty() || when.after_gap ||
            when.first >= marks_.back().when.first + kMarkInterval) {
            if (marks_.size() == marks_.capacity()) return;
            marks_.push_back({size_, when, clipped_});
        }
        for (const Frame& frame : block.first(std::min(block.size(), samples_.size() - size_))) {
            const auto [left, right] = to_float(frame);
            samples_[size_++] = (left + right) / 2;
            if (is_clipped(frame)) ++clipped_;
        }
        reached_ = when.of(frames(block.size()), rate_);
    }

    /// When the newest sample was heard. Any thread.
    [[nodiscard]] LocalTime reached() const noexcept { return reached_; }

    /// Nothing unless all of it was recorded, without a gap.
    [[nodiscard]] std::optional<Excerpt> excerpt(LocalTime from, Duration length) const {
        const auto after = std::ranges::find_if(
            marks_, [&](const Mark& one) { return one.when.first > from + length / 2; });
        if (after == marks_.begin()) return std::nullopt;
        const Mark& mark = *std::prev(after);
        const Frames offset{
            std::llround(to_seconds(from - mark.when.first) * rate_ / (1 + mark.when.stretch))};
        const std::int64_t first = count(frames(mark.at) + offset);
        const std::int64_t end = first + count(frames_in(length, rate_));
        const auto breaks = [&](const Mark& one) {
            return one.when.after_gap && std::cmp_greater(one.at, first) &&
                   std::cmp_less(one.at, end);
        };
        if (first < 0 || std::cmp_greater(end, size_) || std::ranges::any_of(marks_, breaks))
            return std::nullopt;
        return Excerpt{std::span{samples_}.subspan(to_size(first), to_size(end - first)),
                       {mark.when.of(offset, rate_), mark.when.stretch}};
    }

    [[nodiscard]] int rate() const noexcept { return rate_; }
    /// Frames at full scale, from about that time on.
    [[nodiscard]] std::size_t clipped_since(LocalTime time) const noexcept {
        const auto mark =
            std::ranges::find_if(marks_, [&](const Mark& one) { return one.when.first >= time; });
        return mark != marks_.end() ? clipped_ - mark->clipped_before : 0;
    }

private:
    static constexpr Duration kMarkInterval = 50ms;
    static constexpr std::size_t kMaxGaps = 64;

    struct Mark {
        std::size_t at;
        CaptureTime when;
        std::size_t clipped_before;
    };

    int rate_;
    LocalTime from_;
    std::vector<float> samples_;
    std::size_t size_ = 0;
    std::size_t clipped_ = 0;
    std::vector<Mark> marks_;
    Published<LocalTime> reached_;
};

}  // namespace sendspind
