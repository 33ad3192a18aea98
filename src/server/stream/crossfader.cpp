#include "server/stream/crossfader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cassert>
#include <utility>

#include "base/size.hpp"
#include "base/text/text.hpp"
#include "dsp/rate_converter.hpp"

namespace sendspind {
namespace {

constexpr Frames kLongestStep{16384};
constexpr double kLimiterRecovery = 0.05;  // seconds, from silence to full level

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
    carry_.overlapped = {};
    carry_.tail = {};
    carry_.tail_mixed = 0;
    carry_.rising.reset();
    carry_.limiter = 1;
}

void Crossfader::take_over_from(int rate, std::vector<Frame> outgoing, Curve curve) {
    if (outgoing.empty()) return;
    fade(outgoing, {}, {}, frames(outgoing.size()), curve, false);
    carry_ = {.rate = rate, .tail = std::move(outgoing), .rising = curve};
    clip_warning_.clear();
}

Duration Crossfader::wished_overlap(const Timing& first, const Timing& second,
                                    const FadeDefaults& defaults) {
    if (second.lead_in) return std::min(*second.lead_in - second.begins(), kLongestTail);
    return first.lead_out ? kLongestTail : defaults.overlap;
}

Duration Crossfader::lookahead(const PassageBuffer& current, const PassageBuffer* next) const {
    const Timing& timing = current.passage().timing;
    const View view = current.view();
    if (!view.info || view.info->live) return 0s;
    const auto near = [&](Timing::Point point) {
        return point && duration_of(view.next, view.info->rate) + 5s > *point;
    };
    if (near(timing.lead_out) || near(timing.fade_out)) return kLongestTail + 5s;
    return timing.lead_out ? 0s : wished_overlap(timing, next);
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
    Frames length =
        std::min(in_frames(wished_overlap(first, &next)), view.decoded_until - view.next);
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
    if (next != nullptr && is_url(next->passage().path)) next = nullptr;  // it is not open yet
    const View view = current.view();
    if (!view.info) return Step::waiting;
    const int rate = view.info->rate;
    change_rate(rate);

    // Mix only what cannot turn out to be part of an overlap or a fade-out.
    const Timing& timing = current.passage().timing;
    Frames until = view.decoded_until;
    const bool foreseen = view.complete && (next == nullptr || next->view().info);
    if (foreseen) {
        if (next != nullptr) until = until - overlap(current, view, *next);
    } else if (!view.info->live) {
        if (!timing.lead_out) until = until - frames_in(wished_overlap(timing, next), rate);
        // Points that are too far from the end are passed, or nothing would ever move.
        for (const Timing::Point& point : {timing.lead_out, timing.fade_out}) {
            if (point && view.held() < kLongestTail + 1s)
                until = std::min(until, frames_in(*point, rate));
        }
    }
    if (until > view.next) {
        current.take(to_size(count(std::min(until - view.next, kLongestStep))), out);
        apply_fades(timing, view, {}, out);
        add_tail(out);
        return Step::made;
    }
    if (!foreseen) return Step::waiting;
    finish(current, view, next, out);
    return Step::finished;
}

/// Only what is fading out is converted.
void Crossfader::change_rate(int rate) {
    const int before = std::exchange(carry_.rate, rate);
    if (before == rate || carry_.tail.empty()) return;
    const std::vector<Frame> old = std::exchange(carry_.tail, {});
    RateConverter converter{before, rate};
    converter.convert(std::span{old}.subspan(std::exchange(carry_.tail_mixed, 0)), carry_.tail);
    converter.finish(carry_.tail);
}

/// `out` begins where `view` says that the passage goes on.
void Crossfader::apply_fades(const Timing& timing, const View& view, Frames default_fade_out,
                             std::span<Frame> out) const {
    const auto in_frames = [&](Duration time) { return frames_in(time, view.info->rate); };
    const Frames start = in_frames(timing.begins());
    fade(out, view.next, start,
         timing.fade_in ? in_frames(*timing.fade_in) : start + in_frames(carry_.overlapped),
         timing.fade_in_curve.value_or(defaults_.curve), true);
    if (view.complete) {
        fade(out, view.next,
             timing.fade_out ? in_frames(*timing.fade_out) : view.decoded_until - default_fade_out,
             view.decoded_until, timing.fade_out_curve.value_or(defaults_.curve), false);
    }
}

/// Makes the rest of the passage the tail that the next is mixed with.
void Crossfader::finish(PassageBuffer& current, const View& view, const PassageBuffer* next,
                        std::vector<Frame>& out) {
    assert(view.complete);
    const Frames rest = view.decoded_until - view.next;
    checkpoint_ = carry_;
    current.take_rest(out);
    apply_fades(current.passage().timing, view, rest, out);
    carry_.overlapped = duration_of(rest, view.info->rate);
    out.resize(std::max(out.size(), carry_.tail.size() - carry_.tail_mixed));
    add_tail(out);
    carry_.tail = std::exchange(out, {});

    if (next == nullptr) return;
    const Passage& first = current.passage();
    const Passage& second = next->passage();
    clip_warning_ = fmt::format(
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
    out.assign(carry_.tail.size() - carry_.tail_mixed, {});
    add_tail(out);
    reset();
}

/// The limiter turns down at once, by just enough, and comes back up slowly.
void Crossfader::add_tail(std::span<Frame> frames) {
    assert(carry_.tail_mixed <= carry_.tail.size() && carry_.limiter > 0 && carry_.limiter <= 1);
    if (carry_.rising)
        fade(frames, sendspind::frames(carry_.tail_mixed), {},
             sendspind::frames(carry_.tail.size()), *carry_.rising, true);
    for (Frame& frame : frames) {
        if (carry_.tail_mixed == carry_.tail.size() && carry_.limiter == 1) break;
        const Frame other =
            carry_.tail_mixed < carry_.tail.size() ? carry_.tail[carry_.tail_mixed++] : Frame{};
        const double left = 1.0 * frame.left + other.left;
        const double right = 1.0 * frame.right + other.right;
        const double peak = std::max({left, right, -left - 1, -right - 1, 1.0});
        carry_.limiter = std::min(
            {carry_.limiter + 1 / (kLimiterRecovery * carry_.rate), 1.0, INT32_MAX / peak});
        if (carry_.limiter < 1 && !clip_warning_.empty()) warn_(std::exchange(clip_warning_, {}));
        frame = {static_cast<std::int32_t>(left * carry_.limiter),
                 static_cast<std::int32_t>(right * carry_.limiter)};
    }
    if (carry_.tail_mixed < carry_.tail.size()) return;
    carry_.tail = std::vector<Frame>{};
    carry_.rising.reset();
    carry_.tail_mixed = 0;
}

}  // namespace sendspind
