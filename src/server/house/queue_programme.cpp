#include "server/house/queue_programme.hpp"

#include <algorithm>
#include <cassert>

#include "base/refusal.hpp"
#include "server/clock.hpp"

namespace sendspind {

namespace {

/// Later in a passage than this, "previous" goes to its own start.
constexpr Duration kRestartAfter = 3s;

OpenSource music_opener(ReplayGain mode, std::shared_ptr<const std::atomic<bool>> shuffled) {
    return [mode, shuffled = std::move(shuffled)](const Passage& passage, const Abandoned& stop) {
        const ReplayGain by_order = *shuffled ? ReplayGain::track : ReplayGain::album;
        return open_music(passage, mode == ReplayGain::automatic ? by_order : mode, stop);
    };
}

}  // namespace

QueueProgramme::QueueProgramme(const PlaybackMeans& means, Events events)
    : means_{means},
      events_{std::move(events)},
      shuffled_{std::make_shared<std::atomic<bool>>(false)},
      decoders_{means.readers, [this] { update_transport(); }},
      transport_{means.settings, queue_, music_opener(means.settings.replay_gain, shuffled_),
                 *this},
      update_{means.loop, [this] { update_transport(); }} {}

void QueueProgramme::update_transport() {
    means_.loop.assert_thread();
    const ServerTime now = server_time();
    if (const auto next = transport_.update(now)) update_.start(*next - now);
    decoders_.serve(transport_.prefetched());
    for (const BufferStatus& status : buffer_changes_.since_last(transport_.buffers()))
        events_.on_buffer(status);
}

void QueueProgramme::on_cut() {
    for (Client& client : means_.clients.all()) client.on_cut(transport_.timeline());
}

void QueueProgramme::on_splice(ServerTime time) {
    for (Client& client : means_.clients.all()) client.on_splice(transport_.timeline(), time);
    events_.on_change();
}

void QueueProgramme::on_audio() {
    for (Client& client : means_.clients.all()) client.on_audio(transport_.timeline());
}

void QueueProgramme::on_transport() {
    const PositionMarker& heard = transport_.heard();
    const Passage* passage = queue_.find(heard.place.id);
    if (has_place_ || passage != nullptr) finished = passage == nullptr;
    has_place_ = passage != nullptr;
    events_.on_transport();
    if (passage == nullptr || !heard.moving || passage->id == logged_) return;
    logged_ = passage->id;
    log::info("playing \"{}\"", passage->shown_path());
}

void QueueProgramme::on_skipped(const Passage& passage, const std::string& reason) {
    ++edits_;
    events_.on_skipped(passage, reason);
}

void QueueProgramme::edit(PlayQueue edited) {
    const std::uint32_t successor = queue_.after(place().id, false);
    const bool stays_finished = finished && edited.size() == queue_.size();
    const bool has_successor = edited.find(successor) != nullptr;
    edited.take_failures_of(queue_);
    adopt(std::move(edited), has_successor ? successor : 0);
    finished = stays_finished;
}

void QueueProgramme::replace(PlayQueue other) {
    transport_.go_to({}, server_time());
    adopt(std::move(other), 0);
    finished = false;
}

void QueueProgramme::adopt(PlayQueue next, std::uint32_t successor) {
    Jobs::dispose(std::make_shared<PlayQueue>(std::exchange(queue_, std::move(next))));
    *shuffled_ = queue_.shuffled();
    transport_.on_edit(successor, server_time());
    ++edits_;
    events_.on_transport();
}

void QueueProgramme::set_requirements(const std::optional<BufferRequirements>& requirements) {
    transport_.set_requirements(requirements, server_time());
}

void QueueProgramme::resume(QueuePosition place, Transport::State state) {
    if (queue_.find(place.id) == nullptr) return;
    transport_.go_to(place, server_time());
    if (state == Transport::State::playing) play();
    if (state == Transport::State::stopped) stop();
}

void QueueProgramme::play_passage(std::uint32_t id) {
    transport_.skip_to({queue_.at(id).id}, server_time());
    play();
}

void QueueProgramme::switch_to(std::uint32_t id) {
    transport_.switch_to(id, server_time());
}

void QueueProgramme::play() {
    if (queue_.empty()) throw Refusal{Refusal::Kind::not_found, "the queue is empty"};
    transport_.play(server_time());
    means_.clients.redial_all();
}

void QueueProgramme::pause() {
    transport_.pause(server_time());
}

void QueueProgramme::stop() {
    transport_.stop(server_time());
}

/// Where the passage that is heard starts, and then each of its chapters. A part of a file has
/// none.
std::vector<Duration> QueueProgramme::chapters() const {
    const PositionMarker& heard = transport_.heard();
    const Passage* current = queue_.find(place().id);
    if (current == nullptr) return {0s};
    std::vector<Duration> starts{current->timing.begins()};
    if (heard.info && heard.place.id == current->id && !current->labels && !current->timing.start &&
        !current->timing.end)
        starts.insert(starts.end(), heard.info->chapters.begin(), heard.info->chapters.end());
    return starts;
}

void QueueProgramme::next() {
    const QueuePosition here = place();
    const std::vector<Duration> starts = chapters();
    // A position is rounded to a frame, which may put it just before its chapter.
    const auto chapter = std::ranges::upper_bound(starts, here.position + 1ms);
    if (chapter != starts.end()) ++seeks_;
    transport_.skip_to(chapter != starts.end() ? QueuePosition{here.id, *chapter}
                                               : QueuePosition{queue_.after(here.id, false)},
                       server_time());
}

void QueueProgramme::previous() {
    const QueuePosition here = place();
    const std::vector<Duration> starts = chapters();
    auto chapter = std::upper_bound(starts.begin() + 1, starts.end(), here.position + 1ms) - 1;
    const bool goes_back = here.position - *chapter <= kRestartAfter;
    const std::uint32_t before =
        goes_back && chapter == starts.begin() ? queue_.before(here.id) : 0;
    if (goes_back && chapter != starts.begin()) --chapter;
    if (before == 0) ++seeks_;
    transport_.skip_to(before != 0 ? QueuePosition{before} : QueuePosition{here.id, *chapter},
                       server_time());
}

Duration QueueProgramme::seek_limit() const {
    const std::chrono::milliseconds length{track().duration_ms};
    return length > 0s && transport_.heard().info->length_is_exact ? Duration{length} : 1000h;
}

void QueueProgramme::seek(Duration position) {
    const Passage* current = queue_.find(place().id);
    const auto& info = transport_.heard().info;
    if (current == nullptr || (info && info->live))
        throw Refusal{Refusal::Kind::not_supported, "there is nothing to seek in"};
    if (position < 0s || position > seek_limit())
        throw BadInput{"a position of {:.3f} s is not within the passage", to_seconds(position)};
    transport_.go_to({current->id, current->timing.begins() + position}, server_time());
    ++seeks_;
}

void QueueProgramme::seek_by(Duration offset) {
    seek(std::clamp<Duration>(position() + offset, 0s, seek_limit()));
}

Programme::State QueueProgramme::state() const {
    return transport_.buffering() ? State::buffering : static_cast<State>(transport_.state());
}

Timeline* QueueProgramme::timeline() {
    return transport_.running() ? &transport_.timeline() : nullptr;
}

QueuePosition QueueProgramme::place() const noexcept {
    return transport_.place(server_time());
}

Duration QueueProgramme::position() const {
    const QueuePosition now = place();
    const Passage* current = queue_.find(now.id);
    return current != nullptr ? std::max(0ns, now.position - current->timing.begins()) : 0ns;
}

std::optional<Programme::Progress> QueueProgramme::progress() const {
    const PositionMarker& heard = transport_.heard();
    const Passage* current = queue_.find(heard.place.id);
    if (current == nullptr) return std::nullopt;
    return Progress{heard.moving ? std::optional{heard.time} : std::nullopt,
                    std::max(0ns, heard.place.position - current->timing.begins())};
}

std::string QueueProgramme::cover_source() const {
    const Passage* current = queue_.find(transport_.heard().place.id);
    return current != nullptr && transport_.heard().info ? current->path : "";
}

Track QueueProgramme::track() const {
    const PositionMarker& heard = transport_.heard();
    const Passage* current = queue_.find(heard.place.id);
    if (!heard.info || current == nullptr) return {};
    Track track = heard.info->tags;
    const Timing::Point end = current->timing.end ? current->timing.end : heard.info->length;
    if (end && !heard.info->live)
        track.duration_ms = std::max(0ns, *end - current->timing.begins()) / 1ms;
    return track;
}

}  // namespace sendspind
