#include "server/live/live_stream.hpp"

#include <algorithm>
#include <array>

namespace sendspind {
namespace {

/// 80 dB below full scale, and so above the dither of 16 bits.
constexpr std::int32_t kAudibleSample = 214'748;
/// A chunk that is not yet full, what a rate converter holds back, and the sending.
constexpr Duration kLiveEncodingTime = 45ms;
/// No writer that keeps its own time gets this far ahead.
constexpr Duration kFarAhead = 1500ms;
/// A longer wait for the writer is a pause, and not lateness.
constexpr Duration kMaxExtraReserve = 400ms;

bool is_audible(const Frame& frame) noexcept {
    return std::max(frame.left, frame.right) > kAudibleSample ||
           std::min(frame.left, frame.right) < -kAudibleSample;
}

}  // namespace

void LiveStream::set_requirements(const std::optional<BufferRequirements>& requirements) {
    if (requirements && resampler_ &&
        requirements->buffer > requirements_->buffer + reserve() / 2) {
        end_run();
        ran_out_at_ = ServerTime{};  // the writer was not late
    }
    requirements_ = requirements;
    if (requirements) return;
    resampler_.reset();
    timeline_.clear();
    ran_out_at_.reset();
}

void LiveStream::feed(int rate, std::span<const Frame> frames, ServerTime now) {
    const auto first_sound = std::ranges::find_if(frames, is_audible);
    const bool has_sound = first_sound != frames.end();
    if (!awake_ && has_sound) {
        awake_ = true;
        on_wakefulness_();
    }
    if (awake_ && requirements_) {
        if (resampler_ && (rate != rate_ || now > runs_out())) end_run();
        resampler_ ? follow_writer(now) : begin_run(rate, now);
        latency_ = timeline_.end() - now;
        append(frames);
    } else {
        // A little faster than real time, so that no writer's clock can build up a backlog.
        const Duration length = duration_of(sendspind::frames(frames.size()), rate);
        discarded_until_ = std::max(discarded_until_, now) + length - length / 200;
    }
    if (has_sound) sound_until_ = std::max({now, discarded_until_, timeline_.end()});
}

void LiveStream::begin_run(int rate, ServerTime now) {
    const bool was_late = ran_out_at_ > ServerTime{};
    const Duration gap = was_late ? std::max(0ns, now - *ran_out_at_) : 0ns;
    if (gap < kMaxExtraReserve) extra_reserve_ = std::min(extra_reserve_ + gap, kMaxExtraReserve);
    Duration latency = requirements_->buffer + kLiveEncodingTime + reserve();
    // The players may have to open their cards first.
    if (!ran_out_at_) latency = std::max(latency, requirements_->lead + 10ms);
    timeline_.resume_at(std::max(timeline_.end(), now + latency));
    resampler_.emplace(rate_ = rate);
    unresampled_.clear();
    clock_.interrupt();
    writer_waits_ = false;
    backlog_ = {gap, now};
    cut_ = {};
}

void LiveStream::end_run() {
    ran_out_at_ = runs_out();
    append(std::vector<Frame>(resampler_->memory()));
    resampler_.reset();
    timeline_.close();
}

void LiveStream::follow_writer(ServerTime now) noexcept {
    const Duration excess = runs_out() - now - reserve();
    if (excess > kFarAhead) {
        writer_waits_ = true;
        backlog_ = {};
        clock_ = {};
    }
    if (excess < -reserve() / 2) writer_waits_ = false;
    if (writer_waits_) return;
    clock_.observe(excess, now);
    if (const auto backlog = backlog_.observe(excess, now)) cut_ = {*backlog, rate_};
}

void LiveStream::append(std::span<const Frame> frames) {
    cut_.pass(frames, unresampled_);
    resampler_->set_speed(clock_.speed());
    const auto block = std::make_shared<std::vector<Frame>>();
    std::span<const Frame> rest = unresampled_;
    std::array<FloatFrame, DriftResampler::kMaxBlock> out{};
    for (std::size_t size = out.size(); size > 0;) {
        const std::size_t needed = resampler_->needed(size);
        if (needed > rest.size()) {
            size /= 4;
            continue;
        }
        resampler_->feed(rest.first(needed));
        rest = rest.subspan(needed);
        resampler_->render(std::span{out}.first(size));
        std::ranges::transform(std::span{out}.first(size), std::back_inserter(*block), to_exact);
    }
    unresampled_.erase(unresampled_.begin(), unresampled_.end() - std::ssize(rest));
    timeline_.append(rate_, block);
}

std::optional<ServerTime> LiveStream::update(ServerTime now) {
    timeline_.forget_before(now);
    if (resampler_ && now >= runs_out()) end_run();
    if (!awake_) return std::nullopt;
    const ServerTime idle_at = sound_until_ + timing_.idle_after;
    if (now < idle_at) return resampler_ ? std::min(idle_at, runs_out()) : idle_at;
    awake_ = false;
    extra_reserve_ = {};
    set_requirements(std::nullopt);
    on_wakefulness_();
    return std::nullopt;
}

ServerTime LiveStream::runs_out() const noexcept {
    return timeline_.end() - requirements_->buffer - kLiveEncodingTime;
}

ServerTime LiveStream::wants_more_at() const noexcept {
    if (!resampler_) return discarded_until_ - timing_.reserve;
    return writer_waits_ ? runs_out() - reserve() : ServerTime{};
}

bool LiveStream::overfull(ServerTime now) const noexcept {
    return resampler_ && runs_out() - now - reserve() > kFarAhead;
}

}  // namespace sendspind
