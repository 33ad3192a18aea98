#include "server/stream/crossfader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>

#include "base/size.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

constexpr double kLimiterRecovery = 0.05;  // seconds, from silence to full level

/// All of an overlap or a fade-out is held in memory, with some seconds before it. Above 192 kHz it
/// is shortened, so that this takes no more.
Duration longest_tail(int rate) {
    constexpr Duration kBefore = 10s;
    const Frames most = frames_in(kLongestTail + kBefore, 192000);
    return std::clamp<Duration>(duration_of(most, rate) - kBefore, 0s, kLongestTail);
}

/// Scales the frames from `from` to `to`, of which `frames` begin at `first`.
void fade(std::span<Frame> frames, Frames first, Frames from, Frames to, Curve curve, bool rising) {
    const Frames end = std::min(to, first + sendspind::frames(frames.size()));
    for (Frames at = std::max(first, from); at < end; at += Frames{1}) {
        const double t =
            static_cast<double>(count(at - from)) / static_cast<double>(count(to - from));
        const double gain = gain_at(curve, rising ? t : 1 - t);
        Frame& frame = frames[to_size(count(at - first))];
        frame = {static_cast<std::int32_t>(std::llround(frame.left * gain)),
                 static_cast<std::int32_t>(std::llround(frame.right * gain))};
    }
}

/// A passage's own two fades.
struct Envelope {
    /// The lengths are those of the fades for which the passage sets no point.
    Envelope(const Timing& timing, const PassageBuffer::View& view, Curve curve, Duration fade_in,
             Frames fade_out)
        : in_curve{timing.fade_in_curve.value_or(curve)},
          out_curve{timing.fade_out_curve.value_or(curve)} {
        const int rate = view.info->rate;
        start = frames_in(timing.begins(), rate);
        full_from =
            timing.fade_in ? frames_in(*timing.fade_in, rate) : start + frames_in(fade_in, rate);
        if (!view.complete) return;
        end = view.decoded_until;
        full_until = end - fade_out;
        if (timing.fade_out)
            full_until = std::max(frames_in(*timing.fade_out, rate),
                                  end - frames_in(longest_tail(rate), rate));
    }

    void apply(std::span<Frame> frames, Frames first) const {
        fade(frames, first, start, full_from, in_curve, true);
        fade(frames, first, full_until, end, out_curve, false);
    }

    Curve in_curve;
    Curve out_curve;
    Frames start{};
    Frames full_from{};
    Frames full_until{};
    Frames end{};
};

std::string describe_side(const Passage& passage, Duration position, Curve curve, Duration fade) {
    return fmt::format("\"{}\" from {:.3f} s ({}) with a fade of {:.3f} s",
                       printable(passage.shown_path()), to_seconds(position),
                       kCurveNames[static_cast<std::size_t>(curve)], to_seconds(fade));
}

/// Whether the second comes straight after the first on their album, or in their file.
bool continues(const Passage& first, const SourceInfo& first_info, const Passage& second,
               const SourceInfo& second_info) {
    const Track& before = first_info.tags;
    const Track& after = second_info.tags;
    if (first.path == second.path)
        return first.timing.end && first.timing.end == second.timing.start;
    if (before.album.empty() || before.album != after.album ||
        before.album_artist != after.album_artist)
        return false;
    const auto folder = [](std::string_view path) { return path.substr(0, path.rfind('/')); };
    if (after.number == 0) return before.number == 0 && folder(first.path) == folder(second.path);
    const bool begins_next_disc = after.number == 1 && second_info.disc == first_info.disc + 1;
    return after.number == before.number + 1 || begins_next_disc;
}

}  // namespace

void Crossfader::reset() {
    carry_ = {.rate = carry_.rate};
}

void Crossfader::take_over_from(int rate, std::vector<Frame> outgoing, Curve curve) {
    if (outgoing.empty()) return;
    const std::size_t length = outgoing.size();
    auto make = [all = std::move(outgoing), curve, at = std::size_t{0}](
                    std::size_t n, std::vector<Frame>& out) mutable {
        const auto some = std::span{all}.subspan(at, n);
        out.assign(some.begin(), some.end());
        fade(out, frames(at), {}, frames(all.size()), curve, false);
        at += n;
    };
    carry_ = {.rate = rate,
              .overlapped = carry_.overlapped,
              .tail = {length, 1, std::move(make)},
              .rising = curve};
}

Duration Crossfader::wished_overlap(const Timing& first, const Timing& second,
                                    const FadeDefaults& defaults, int rate) {
    const Duration longest = longest_tail(rate);
    if (second.lead_in) return std::min(*second.lead_in - second.begins(), longest);
    return first.lead_out ? longest : std::min(defaults.overlap, longest);
}

Duration Crossfader::lookahead(const PassageBuffer& current, const PassageBuffer* next) const {
    const Timing& timing = current.passage().timing;
    const View view = current.view();
    if (!view.info || view.info->live) return 0s;
    const int rate = view.info->rate;
    const auto near = [&](Timing::Point point) {
        return point && duration_of(view.next, rate) + 5s > *point;
    };
    if (near(timing.lead_out) || near(timing.fade_out)) return longest_tail(rate) + 5s;
    return timing.lead_out ? 0s : wished_overlap(timing, next, rate);
}

Frames Crossfader::overlap(const PassageBuffer& current, const View& view,
                           const PassageBuffer& next) const {
    const Timing& first = current.passage().timing;
    const Timing& second = next.passage().timing;
    const View coming = next.view();
    if (view.info->live || coming.info->live) return {};
    if (!first.lead_out && !second.lead_in &&
        continues(current.passage(), *view.info, next.passage(), *coming.info))
        return {};
    const auto in_frames = [&](Duration time) { return frames_in(time, view.info->rate); };

    // A passage that sets no lead gives up to half of itself to each neighbour.
    Frames length = std::min(in_frames(wished_overlap(first, &next, view.info->rate)),
                             view.decoded_until - view.next);
    length = std::min(
        length, first.lead_out ? view.decoded_until - in_frames(*first.lead_out)
                               : Frames{count(view.decoded_until - in_frames(first.begins())) / 2});
    const Timing::Point end = second.end ? second.end : coming.info->length;
    if (!second.lead_in && end) length = std::min(length, in_frames((*end - second.begins()) / 2));
    if (second.lead_out) length = std::min(length, in_frames(*second.lead_out - second.begins()));
    return std::max(length, Frames{});
}

Crossfader::Step Crossfader::mix(PassageBuffer& current, const PassageBuffer* next,
                                 std::vector<Frame>& out) {
    out.clear();
    effort_ = 0;
    if (next != nullptr && next->remote()) next = nullptr;  // it is not open yet
    const View view = current.view();
    if (!view.info) return Step::waiting;
    const int rate = view.info->rate;
    const int rate_before = std::exchange(carry_.rate, rate);
    if (rate != rate_before && carry_.tail.left() > 0) {
        carry_.tail = carry_.tail.converted(rate_before, rate);
        effort_ = kStepEffort;  // designing the filter
        return Step::made;
    }

    // Mix only what cannot turn out to be part of an overlap or a fade-out.
    const Timing& timing = current.passage().timing;
    Frames until = view.decoded_until;
    const bool foreseen = view.complete && (next == nullptr || next->view().info);
    if (foreseen) {
        if (next != nullptr) until = until - overlap(current, view, *next);
    } else if (!view.info->live) {
        // Where the end is known, the decoder need not be a whole overlap ahead.
        const Duration length = view.info->length_is_exact ? view.info->length.value_or(0s) : 0s;
        const Frames known_end = frames_in(std::min(length, timing.end.value_or(length)), rate);
        const Frames end = view.complete ? until : std::max(until, known_end);
        if (!timing.lead_out)
            until = std::min(until, end - frames_in(wished_overlap(timing, next, rate), rate));
        // Points that are too far from the end are passed, or nothing would ever move.
        const Frames too_early = view.decoded_until - frames_in(longest_tail(rate), rate);
        for (const Timing::Point& point : {timing.lead_out, timing.fade_out}) {
            if (point) until = std::min(until, std::max(frames_in(*point, rate), too_early));
        }
    }
    if (until > view.next) {
        current.take(plan_step(to_size(count(until - view.next))), out);
        Envelope{timing, view, defaults_.curve, carry_.overlapped, {}}.apply(out, view.next);
        carry_.add_tail(out, warn_);
        return Step::made;
    }
    if (!foreseen) return Step::waiting;
    finish(current, view, next);
    return Step::finished;
}

/// How many frames to make now. Notes their effort.
std::size_t Crossfader::plan_step(std::size_t available) {
    // A frame of a tail is faded, perhaps converted, and added.
    const auto each = 1 + 3 * static_cast<std::size_t>(std::ceil(carry_.tail.sources()));
    const std::size_t length = std::min(available, std::max<std::size_t>(kStepEffort / each, 1));
    effort_ = length * each;
    return length;
}

/// Makes the rest of the passage, with what is left of the tail under it, the next one's tail.
void Crossfader::finish(PassageBuffer& current, const View& view, const PassageBuffer* next) {
    assert(view.complete);
    checkpoint_ = carry_;
    DecodedFrames rest = current.take_rest();
    const Envelope envelope{current.passage().timing, view, defaults_.curve, carry_.overlapped,
                            frames(rest.size())};
    carry_.overlapped = duration_of(frames(rest.size()), view.info->rate);
    if (rest.size() > 0) {
        const std::size_t length = std::max(rest.size(), carry_.tail.left());
        auto make = [rest = std::move(rest), envelope, at = view.next, under = carry_,
                     warn = warn_](std::size_t n, std::vector<Frame>& out) mutable {
            rest.take(std::min(n, rest.size()), &out);
            envelope.apply(out, at);
            at += frames(n);
            out.resize(n);
            under.add_tail(out, warn);
        };
        // What is under it counts for the part of the length that it lasts.
        const double under = carry_.tail.sources() * static_cast<double>(carry_.tail.left());
        carry_.tail = {length, 1 + under / static_cast<double>(length), std::move(make)};
        carry_.limiter = 1;
    }
    carry_.rising.reset();

    if (next == nullptr) return;
    const Passage& first = current.passage();
    const Passage& second = next->passage();
    carry_.clip_warning = fmt::format(
        "the crossfade of {} into {} would clip, and was limited",
        describe_side(first, duration_of(view.next, view.info->rate),
                      first.timing.fade_out_curve.value_or(defaults_.curve),
                      first.timing.fade_out ? duration_of(view.decoded_until, view.info->rate) -
                                                  *first.timing.fade_out
                                            : carry_.overlapped),
        describe_side(second, second.timing.begins(),
                      second.timing.fade_in_curve.value_or(defaults_.curve),
                      second.timing.fade_in ? *second.timing.fade_in - second.timing.begins()
                                            : carry_.overlapped));
}

void Crossfader::drain(std::vector<Frame>& out) {
    out.assign(plan_step(carry_.tail.left()), {});
    carry_.add_tail(out, warn_);
}

/// The limiter turns down at once, by just enough, and comes back up slowly.
void Crossfader::Carry::add_tail(std::span<Frame> frames, const Warn& warn) {
    assert(limiter > 0 && limiter <= 1);
    if (rising) {
        fade(frames, sendspind::frames(tail.taken()), {},
             sendspind::frames(tail.taken() + tail.left()), *rising, true);
    }
    const std::vector<Frame> others = tail.take(frames.size());
    if (tail.left() == 0) rising.reset();
    for (std::size_t i = 0; i < frames.size() && (i < others.size() || limiter < 1); ++i) {
        const Frame other = i < others.size() ? others[i] : Frame{};
        const double left = 1.0 * frames[i].left + other.left;
        const double right = 1.0 * frames[i].right + other.right;
        const double peak = std::max({left, right, -left - 1, -right - 1, 1.0});
        limiter = std::min({limiter + 1 / (kLimiterRecovery * rate), 1.0, INT32_MAX / peak});
        if (limiter < 1 && !clip_warning.empty()) warn(std::exchange(clip_warning, {}));
        frames[i] = {static_cast<std::int32_t>(left * limiter),
                     static_cast<std::int32_t>(right * limiter)};
    }
}

}  // namespace sendspind
