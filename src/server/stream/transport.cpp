// What moves the position: commands, edits of the queue, and passages that fail.
#include "server/stream/transport.hpp"

#include <algorithm>
#include <cassert>

#include "server/stream/preroll.hpp"

namespace sendspind {

namespace {

/// How far beyond the players' lead the timeline can still be changed.
constexpr Duration kLongestChunkAndMore = 200ms;
/// Just long enough for a change of audio not to click.
constexpr Duration kSwitchFade = 10ms;

}  // namespace

Transport::Transport(const TransportSettings& settings, PlayQueue& queue, OpenSource open_source,
                     Listener& listener)
    : settings_{settings},
      queue_{queue},
      listener_{listener},
      prefetcher_{queue, std::move(open_source)},
      crossfader_{settings.fades, [](const std::string& warning) { log::warning("{}", warning); }} {
}

void Transport::check_invariants() const noexcept {
    assert(phase_ != Phase::flowing || running());
    assert(phase_ != Phase::flowing || !prefetcher_.empty() || crossfader_.tail().left() > 0);
    assert(phase_ != Phase::drained || (prefetcher_.empty() && positions_.has_end()));
    assert(phase_ != Phase::flowing || progress_.preroll_left == 0s);
    assert(state_ == State::stopped || positions_.current().place.id != 0);
    assert(!positions_.current().moving || running());
}

void Transport::set_requirements(const std::optional<BufferRequirements>& requirements,
                                 ServerTime now) {
    constexpr Duration kTimeForOthersToJoin = 500ms;
    const bool had_listeners = requirements_.has_value();
    requirements_ = requirements;
    if (had_listeners == requirements.has_value() || state_ != State::playing) return;
    extra_lead_ = kTimeForOthersToJoin;
    cue(place(now), now);
}

void Transport::play(ServerTime now) {
    if (state_ == State::playing) return;
    QueuePosition here = place(now);
    if (here.id == 0) {
        queue_.forget_failures();
        here.id = queue_.after(0, false);
    }
    if (here.id == 0) return;
    state_ = State::playing;
    cue(here, now);
}

void Transport::pause(ServerTime now) {
    if (state_ != State::playing) return;
    state_ = State::paused;
    cue(place(now), now);
}

void Transport::stop(ServerTime now) {
    state_ = State::stopped;
    cue({place(now).id}, now);
}

void Transport::go_to(QueuePosition place, ServerTime now) {
    if (state_ == State::stopped) state_ = State::paused;
    note_skip(now);
    cue(place, now);
}

void Transport::note_skip(ServerTime now) {
    std::erase_if(skips_, [&](ServerTime time) { return now - time > kRecently; });
    skips_.push_back(now);
}

void Transport::skip_to(QueuePosition place, ServerTime now) {
    constexpr Duration kSkipFade = 300ms;
    const bool fades =
        crossfade() > 0s && place.id != 0 && !PassageBuffer::is_remote(queue_.at(place.id));
    auto point = fades ? cut_ahead(0s, std::min(kSkipFade, crossfade()), now) : std::nullopt;
    if (!point) return go_to(place, now);
    note_skip(now);
    cue(place, now, point->time);
    crossfader_.take_over_from(point->rate, std::move(point->frames), settings_.fades.curve);
}

void Transport::switch_to(std::uint32_t id, ServerTime now) {
    constexpr Duration kTimeToSeek = 200ms;
    const std::uint32_t known = queue_.at(id).id;
    auto point = cut_ahead(kTimeToSeek, kSwitchFade, now);
    if (!point) return go_to({known, place(now).position}, now);
    cue({known, positions_.position_at(point->time, point->time).position}, now, point->time);
    crossfader_.take_over_from(point->rate, std::move(point->frames), Curve::linear);
}

/// Ends the timeline as soon as the players can follow, and `notice` later.
std::optional<Timeline::CutPoint> Transport::cut_ahead(Duration notice, Duration fade,
                                                       ServerTime now) {
    if (!running() || phase_ == Phase::buffering || phase_ == Phase::starved) return std::nullopt;
    return timeline_.cut(now + requirements_->lead + kLongestChunkAndMore + notice, fade);
}

/// Stands still at `place`, and gets ready to play from there. The timeline is cleared, unless it
/// has just been cut at `kept_until`.
void Transport::cue(QueuePosition place, ServerTime now, std::optional<ServerTime> kept_until) {
    crossfader_.set_overlap(crossfade());
    const PositionMarker& in_force = positions_.at(now);
    const PositionMarker heard = place.id == in_force.place.id ? in_force : PositionMarker{};
    resume_at_ = place;
    if (place.id == 0) {
        state_ = State::stopped;
    } else {
        place.position = std::max(place.position, queue_.at(place.id).timing.begins());
        queue_.forget_failure(place.id);
    }
    if (heard.info && heard.info->live) place.position = {};  // it cannot seek

    const Preroll preroll =
        kept_until ? Preroll{place} : plan_preroll(place, heard, queue_, crossfader_.defaults());
    prefetcher_.drop_used();
    prefetcher_.start_at(preroll.from.id, preroll.from.position);

    const bool same_crossfade = preroll.length > 0s && preroll.from == heard.transition.outgoing;
    const Transition transition =
        same_crossfade ? heard.transition : Transition{progress_.transition.serial + 1};
    progress_ = {.transition = transition,
                 .takes_over = kept_until.has_value(),
                 .preroll_left = preroll.length};
    phase_ = Phase::buffering;
    positions_.reset({{}, place, false, heard.info, transition});
    if (!kept_until) timeline_.clear();
    joins_.clear();
    crossfader_.reset();
    check_invariants();

    kept_until ? listener_.on_splice(*kept_until) : listener_.on_cut();
    listener_.on_transport();
    listener_.on_update_due();
}

void Transport::on_edit(std::uint32_t successor, ServerTime now) {
    const QueuePosition here = place(now);
    if (here.id == 0) return;
    if (queue_.find(here.id) == nullptr) return cue({successor}, now);
    if (progress_.preroll_left > 0s || !progress_.after_preroll.empty()) return cue(here, now);
    if (splice(now)) return;
    const auto last_marked = last_marked_if_valid(now);
    if (!last_marked) return cue(here, now);

    const bool between_passages = !progress_.marked && progress_.last_finished != 0;
    const std::uint32_t due =
        between_passages ? queue_.after(progress_.last_finished, true) : *last_marked;
    const std::uint32_t current = prefetcher_.current_id();
    if (due == 0 && current != 0) return cue(here, now);
    if (due != 0 && current == 0) {
        positions_.remove_end();
        if (!joins_.empty()) joins_.back().next = due;
        phase_ = Phase::starved;
    }
    prefetcher_.start_at(due, due != 0 && due == current ? prefetcher_.current().from() : 0s);
    check_invariants();
    listener_.on_update_due();
}

/// If the queue now leads elsewhere after a passage that is mixed, mixes again from there, and
/// returns true. If that is too soon for the players, what they have is heard until it can be
/// changed, and the new passage then starts from its beginning.
bool Transport::splice(ServerTime now) {
    constexpr Duration kTimeToOpen = 150ms;
    const auto stale = std::ranges::find_if(joins_, [&](const Join& join) {
        return join.time > now && join.next != queue_.after(join.finished->passage().id, true);
    });
    // What is added at the very end only has to follow.
    if (stale == joins_.end() || stale->next == 0 || !running() ||
        queue_.find(stale->finished->passage().id) == nullptr)
        return false;

    const ServerTime earliest = now + requirements_->lead + kLongestChunkAndMore;
    const bool changes_timeline = timeline_.end() >= earliest;
    std::optional<Timeline::CutPoint> point;
    if (stale->time >= earliest) {
        timeline_.truncate(stale->time);
    } else if (changes_timeline) {
        point = timeline_.cut(earliest, kSwitchFade);
        if (!point) return false;
    }

    Join join = std::move(*stale);
    joins_.erase(stale, joins_.end());
    join.finished->put_back(std::move(join.rest), timeline_.end() - join.time);
    prefetcher_.go_back_to(std::move(join.finished));
    crossfader_.restore(std::move(join.crossfader));
    if (point) crossfader_.take_over_from(point->rate, std::move(point->frames), Curve::linear);
    progress_ = std::move(join.progress);
    positions_.remove_after(progress_.transition.serial);
    phase_ = changes_timeline || phase_ == Phase::flowing ? Phase::flowing : Phase::starved;
    patient_until_ = now + kTimeToOpen;
    check_invariants();
    if (changes_timeline) listener_.on_splice(timeline_.end());
    listener_.on_update_due();
    return true;
}

/// The last passage on the timeline, if the queue still leads through all that is mixed.
std::optional<std::uint32_t> Transport::last_marked_if_valid(ServerTime now) const {
    std::uint32_t id = positions_.at(now).place.id;
    unsigned serial = positions_.at(now).transition.serial;
    for (const PositionMarker& marker : positions_.markers()) {
        if (marker.transition.serial <= serial || marker.place.id == 0) continue;
        serial = marker.transition.serial;
        id = queue_.after(id, true);
        if (marker.place.id != id) return std::nullopt;
    }
    return id;
}

/// Takes out what cannot be played at all. Returns whether that has moved the position.
bool Transport::skip_failures(ServerTime now) {
    for (std::size_t i = 0; i < prefetched().size();) {
        const PassageBuffer::View view = prefetched()[i]->view();
        const Passage passage = prefetched()[i]->passage();
        if (!view.failure || view.played || view.held() > 0s || (i == 0 && progress_.marked)) {
            ++i;
            continue;
        }
        queue_.set_failure(passage.id, *view.failure);
        listener_.on_skipped(passage, view.failure->text);
        if (i > 0) {
            prefetcher_.start_at(prefetcher_.current_id(), prefetcher_.current().from());
        } else if (progress_.last_finished != 0) {
            prefetcher_.start_at(queue_.after(passage.id, false), 0s);
        } else {
            // It was the one that was cued, or the one before that whose end was to be faded out.
            const std::uint32_t cued = heard().place.id;
            const std::uint32_t next = progress_.preroll_left > 0s && cued != passage.id
                                           ? cued
                                           : queue_.after(passage.id, false);
            if (next == 0) {
                run_out(now);
            } else {
                const QueuePosition first_failure = resume_at_;
                cue({next}, now);
                resume_at_ = first_failure;
            }
            return true;
        }
    }
    return false;
}

/// Nothing follows. If that is because the disk has gone, it pauses and keeps the position.
void Transport::run_out(ServerTime now) {
    const auto unreachable = [&](std::uint32_t id) {
        const PassageFailure* failure = queue_.failure_of(id);
        return failure != nullptr && failure->kind == PassageFailure::Kind::unreachable;
    };
    const Passage* first = queue_.find(resume_at_.id);
    if (first == nullptr) return cue({}, now);
    const std::uint32_t last = queue_.id_at(queue_.size() - 1);
    const bool worth_keeping = first->id != last || resume_at_.position > first->timing.begins();
    if (!worth_keeping || !unreachable(first->id) || !unreachable(last)) return cue({}, now);
    log::warning("pausing, because nothing further in the queue can be opened");
    queue_.forget_failures();
    state_ = State::paused;
    cue(resume_at_, now);
}

}  // namespace sendspind
