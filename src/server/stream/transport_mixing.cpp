// What fills the timeline between two changes of position.
#include <algorithm>
#include <cassert>
#include <cmath>

#include "base/size.hpp"
#include "base/text/text.hpp"
#include "server/stream/transport.hpp"

namespace sendspind {
namespace {

/// Beyond what players need. More would ride out longer stalls of the network, but an edit of the
/// queue that reaches into what is mixed costs some players a gap.
constexpr Duration kMixAhead = 4s;
constexpr Duration kLiveAhead = 1s;
/// How much is mixed at a time.
constexpr Duration kBatch = 500ms;
/// How much must be decoded before mixing starts or resumes.
constexpr Duration kStartThreshold = 1s;
/// The same for what comes over the network.
constexpr Duration kUrlStartThreshold = 2s;
/// What encoders hold back, and one cycle of ours.
constexpr Duration kEncodingTime = 250ms;
constexpr Duration kSendingTime = 40ms;
/// A player that runs free may be this late, and the end of the stream would cut it off.
constexpr Duration kEndGrace = 500ms;
/// What one update may do. Even a step that makes nothing counts for a little.
constexpr std::size_t kUpdateEffort = 2 * Crossfader::kStepEffort;
constexpr std::size_t kLeastEffort = 1024;
/// Passages may follow each other no faster than this, once a CD's worth of them has.
constexpr Duration kPassageInterval = 250ms;
constexpr Duration kPassageBurst = 100 * kPassageInterval;
/// For all of a group's decoded, mixed and encoded audio. Only prefetching yields to it.
constexpr Frames kMostHeld{210'000'000 / sizeof(Frame)};

}  // namespace

std::optional<ServerTime> Transport::update(ServerTime now) {
    crossfader_.set_overlap(crossfade());
    effort_left_ = kUpdateEffort;
    if (running() && skip_failures(now)) return std::nullopt;  // it has cued, and asked for another
    if (!heard().info && !prefetcher_.empty() && progress_.last_finished == 0) {
        positions_.set_current_info(prefetcher_.current().view().info);
        if (heard().info) listener_.on_transport();
    }
    if (running()) {
        timeline_.forget_before(now);
        while (!joins_.empty() && joins_.front().time <= now) joins_.pop_front();
        if (phase_ != Phase::flowing) start_flow(now);
        if (phase_ == Phase::flowing) mix(now);
        if (prefetcher_.empty() && !positions_.has_end()) drain(now);
        if (positions_.advance(now)) {
            heard().place.id == 0 ? run_out(now) : listener_.on_transport();
        }
    }
    set_decoding_targets();
    check_invariants();
    if (prefetcher_.free_some() || effort_left_ == 0) return now;
    if (!running()) return std::nullopt;

    const bool running_low =
        phase_ == Phase::flowing && timeline_.end() - now < requirements_->buffer + 2 * kBatch;
    const ServerTime next = now + (running_low ? 100ms : kBatch);
    return std::min(next, positions_.next_change().value_or(next));
}

void Transport::spend(std::size_t effort) noexcept {
    effort_left_ -= std::min(effort_left_, std::max(effort, kLeastEffort));
}

/// Returns false while it waits for a decoder, or for the next update.
bool Transport::finish_preroll() {
    Duration& left = progress_.preroll_left;
    Frames& dropped = progress_.preroll_dropped;
    std::vector<Frame>& block = progress_.after_preroll;
    while (left > 0s && !prefetcher_.empty()) {
        const unsigned serial = progress_.transition.serial;
        if (effort_left_ == 0 || !mix_once(block)) return false;
        const Frames wanted = frames_in(left, crossfader_.rate()) - dropped;
        if (frames(block.size()) >= wanted) {
            block.erase(block.begin(), block.begin() + to_offset(count(wanted)));
            break;
        }
        dropped += frames(block.size());
        block.clear();
        // The next passage may have another rate.
        if (progress_.transition.serial != serial)
            left -= duration_of(std::exchange(dropped, {}), crossfader_.rate());
    }
    left = {};
    return true;
}

void Transport::start_flow(ServerTime now) {
    if (!finish_preroll() || prefetcher_.empty()) return;
    const PassageBuffer& current = prefetcher_.current();
    PassageBuffer::View view = current.view();
    const Duration needed = (current.remote() ? kUrlStartThreshold : kStartThreshold) +
                            crossfader_.lookahead(current, prefetcher_.after(0));
    if (!view.complete && view.held() < needed) return;

    const Duration lead = requirements_->lead + kSendingTime + extra_lead_;
    extra_lead_ = {};
    const bool takes_over = std::exchange(progress_.takes_over, false);
    if (!takes_over || timeline_.end() < now + lead) {
        if (takes_over) crossfader_.reset();  // too late for the fade
        timeline_.resume_at(std::max(timeline_.end(), now + lead));
    }
    const bool was_starved = phase_ == Phase::starved;
    phase_ = Phase::flowing;
    progress_.marked = false;
    if (!progress_.after_preroll.empty()) {
        view.next = view.next - frames(progress_.after_preroll.size());
        add_marker(view, true);
        timeline_.append(crossfader_.rate(), std::make_shared<std::vector<Frame>>(
                                                 std::exchange(progress_.after_preroll, {})));
    }
    if (was_starved) listener_.on_transport();
}

void Transport::mix(ServerTime now) {
    const ServerTime before = timeline_.end();
    // A stall of our own is no reason to drop what has been mixed late.
    if (before < now) return starve(now);
    const auto wants_more = [&](Duration at_least) {
        if (prefetcher_.empty()) return false;
        const auto info = prefetcher_.current().view().info;
        const Duration ahead = requirements_->lead + (info && info->live ? kLiveAhead : kMixAhead);
        return timeline_.end() + at_least < now + ahead;
    };
    if (!wants_more(kBatch / 2)) return;

    bool waiting = false;
    while (effort_left_ > 0 && !waiting && wants_more(0s)) {
        if (add_silence()) continue;
        const PassageBuffer::View view = prefetcher_.current().view();
        if (view.info && (!progress_.marked || view.info != positions_.markers().back().info))
            add_marker(view, true);
        const auto block = std::make_shared<std::vector<Frame>>();
        waiting = !mix_once(*block);
        timeline_.append(crossfader_.rate(), block);
    }
    if (waiting && now >= patient_until_ &&
        timeline_.end() - now < requirements_->buffer + kEncodingTime)
        return starve(now);
    if (timeline_.end() != before) listener_.on_audio();
}

/// Each passage costs an open file and a message to every client, so a long run of tiny ones is
/// spaced out, such as one on repeat. Returns whether silence was due before the next.
bool Transport::add_silence() {
    const int rate = crossfader_.rate();
    if (progress_.paced_until <= timeline_.end() + kPassageBurst) return false;
    const Frames due = frames_in(progress_.paced_until - kPassageBurst - timeline_.end(), rate);
    const std::size_t length = std::min(to_size(count(due)), Crossfader::kStepEffort);
    timeline_.append(rate, std::make_shared<std::vector<Frame>>(length));
    spend(length);
    return length > 0;
}

/// Returns false if it waits for a decoder.
bool Transport::mix_once(std::vector<Frame>& out) {
    PassageBuffer& current = prefetcher_.current();
    const Frames block_start = current.view().next;
    const auto step = crossfader_.mix(current, prefetcher_.after(0), out);
    if (step == Crossfader::Step::waiting) return false;
    spend(crossfader_.effort());
    if (step == Crossfader::Step::made) return true;

    const PassageBuffer::View view = current.view();
    const std::uint32_t id = current.passage().id;
    if (view.failure) {
        log::warning("{} ends early: {}", quote(current.passage().shown_path()),
                     view.failure->text);
        resume_at_ = {id, duration_of(view.next, view.info->rate)};
    } else {
        const auto place = queue_.place_of(id);
        const bool is_last = !place || *place + 1 == queue_.size();
        resume_at_ = {is_last ? 0 : queue_.id_at(*place + 1)};
    }
    Crossfader::Carry checkpoint = crossfader_.take_checkpoint();
    const std::shared_ptr<PassageBuffer> finished = prefetched().front();
    DecodedFrames rest = prefetcher_.advance();
    if (phase_ == Phase::flowing) {
        joins_.push_back({timeline_.end(), finished, std::move(rest), prefetcher_.current_id(),
                          std::move(checkpoint), progress_});
        positions_.set_last_end(duration_of(view.next, view.info->rate));
        progress_.paced_until = std::max(progress_.paced_until, timeline_.end()) + kPassageInterval;
    }
    progress_.transition = {progress_.transition.serial + 1,
                            {id, duration_of(block_start, view.info->rate)},
                            crossfader_.overlapped()};
    progress_.last_finished = id;
    progress_.marked = false;
    return true;
}

/// Says that the current passage's next frame is what follows on the timeline.
void Transport::add_marker(const PassageBuffer::View& view, bool moving) {
    assert(view.info);
    positions_.add({timeline_.end(),
                    {prefetcher_.current_id(), duration_of(view.next, view.info->rate)},
                    moving,
                    view.info,
                    progress_.transition});
    progress_.marked = true;
}

/// No passage follows, but a tail may still sound.
void Transport::drain(ServerTime now) {
    while (crossfader_.tail().left() > 0) {
        if (effort_left_ == 0 || timeline_.end() >= now + requirements_->lead + kMixAhead)
            return listener_.on_audio();
        const auto block = std::make_shared<std::vector<Frame>>();
        crossfader_.drain(*block);
        spend(crossfader_.effort());
        timeline_.append(crossfader_.rate(), block);
    }
    crossfader_.reset();
    timeline_.close();
    positions_.add_end(timeline_.end() + kEndGrace);
    phase_ = Phase::drained;
    listener_.on_audio();
}

void Transport::starve(ServerTime now) {
    phase_ = Phase::starved;
    timeline_.close();
    if (!prefetcher_.empty()) {
        starvations_.warning("{}", describe_starvation(now));
        if (progress_.marked) add_marker(prefetcher_.current().view(), false);
    }
    listener_.on_audio();
    listener_.on_transport();
}

std::string Transport::describe_starvation(ServerTime now) const {
    const PassageBuffer::View current = prefetcher_.current().view();
    const PassageBuffer* next = prefetcher_.after(0);
    const PassageBuffer& slow = current.complete && next != nullptr ? *next : prefetcher_.current();
    const PassageBuffer::View view = slow.view();
    const char* cause = "reading and decoding it are too slow";
    if (slow.remote()) cause = "it comes too slowly";
    if (current.held() > kStartThreshold && timeline_.end() < now) cause = "the server was held up";

    std::string decoder = "its decoder has made nothing yet";
    if (view.info && view.work > 0s) {
        const Duration decoded = duration_of(view.decoded_until, view.info->rate) - slow.from();
        decoder = fmt::format("its decoder has run at {:.1f} times real time",
                              to_seconds(decoded) / to_seconds(view.work));
    }
    const auto skips =
        std::ranges::count_if(skips_, [&](ServerTime time) { return now - time <= kRecently; });
    return fmt::format(
        "pausing until a second of {} is decoded: {} (its buffer is {}, with {:.2f} s or {} %; {}; "
        "skips in the last {} s: {})",
        quote(slow.passage().shown_path()), cause,
        name_of(view.played ? BufferState::exhausted : BufferState::decoding),
        to_seconds(view.held()), view.percent, decoder, kRecently / 1s, skips);
}

/// The current passage gets what it needs. The others share what is left of kMostHeld, in order.
void Transport::set_decoding_targets() {
    constexpr Frames kTolerance{1'000'000};
    const Tail& tail = crossfader_.tail();
    const Frames in_tail{std::llround(tail.sources() * static_cast<double>(tail.left()))};
    const Frames on_timeline = frames_in(2 * (kMixAhead + kBatch), crossfader_.rate());
    Frames left = kMostHeld - in_tail - on_timeline;
    for (std::size_t i = 0; i < prefetched().size(); ++i) {
        PassageBuffer& buffer = *prefetched()[i];
        const PassageBuffer::View view = buffer.view();
        const Duration to_start =
            kStartThreshold + crossfader_.lookahead(buffer, prefetcher_.after(i));
        Duration amount = i == 0 ? kMixAhead + to_start : std::max(settings_.prefetch, to_start);
        if (view.info) {
            const int rate = view.info->rate;
            const Duration share =
                std::max(duration_of(std::max(left, Frames{}), rate), kStartThreshold);
            if (i > 0 && view.held() > share + duration_of(kTolerance, rate)) {
                prefetcher_.renew(i);  // one before it has come to need more
                continue;
            }
            if (i > 0) amount = std::min(amount, share);
            left =
                left - frames_in(view.complete ? view.held() : std::max(amount, view.held()), rate);
        }
        buffer.want(amount, i == 0 && running());
    }
}

}  // namespace sendspind
