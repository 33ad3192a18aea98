#include "server/house/group.hpp"

#include <algorithm>
#include <filesystem>

#include "base/refusal.hpp"
#include "server/clock.hpp"
#include "server/live/live_input.hpp"

namespace sendspind {
namespace {

/// Later in a passage than this, "previous" goes to its own start.
constexpr Duration kRestartAfter = 3s;

}  // namespace

Group::Group(EventLoop& loop, GroupId id, PlayQueue queue, const TransportSettings& settings,
             ClientList& clients, Owner& owner)
    : loop_{loop},
      id_{std::move(id)},
      clients_{clients},
      owner_{owner},
      settings_{settings},
      queue_{std::move(queue)},
      shuffled_{queue_.shuffled()},
      transport_{settings, queue_,
                 [this](const Passage& passage, const Abandoned& abandoned) {
                     return open_source(passage, abandoned);
                 },
                 *this},
      covers_{loop, [this] { owner_.on_change(); }},
      update_{loop, [this] { update_transport(); }},
      mailbox_{loop},
      decoders_{[this] { on_decoded(); }} {
    queue_.on_edit = [this](const JsonObject& edit) { owner_.on_queue_edited(*this, edit); };
}

/// Decoder thread.
std::unique_ptr<Source> Group::open_source(const Passage& passage,
                                           const Abandoned& abandoned) const {
    std::error_code absent;
    if (!is_url(passage.path) && std::filesystem::is_fifo(passage.path, absent))
        return open_pipe_source(passage.path, settings_.pipe_format);
    ReplayGain mode = settings_.replay_gain;
    if (mode == ReplayGain::automatic) mode = shuffled_ ? ReplayGain::track : ReplayGain::album;
    return open_music(passage, mode, abandoned);
}

/// Decoder thread.
void Group::on_decoded() {
    if (update_posted_.exchange(true)) return;
    mailbox_.post([this] {
        update_posted_ = false;
        update_transport();
    });
}

void Group::update_transport() {
    loop_.assert_thread();
    const ServerTime now = server_time();
    if (const auto next = transport_.update(now)) update_.start(*next - now);
    decoders_.serve(transport_.prefetched());
    for (const BufferStatus& status : buffer_changes_.since_last(transport_.buffers()))
        owner_.on_buffer(*this, status);
}

void Group::on_cut() {
    for (Client& client : clients_.all()) client.on_cut(transport_.timeline());
}

void Group::on_splice(ServerTime time) {
    for (Client& client : clients_.all()) client.on_splice(transport_.timeline(), time);
    owner_.on_change();
}

void Group::on_audio() {
    for (Client& client : clients_.all()) client.on_audio(transport_.timeline());
}

void Group::on_skipped(const Passage& passage, const std::string& reason) {
    ++edits_;
    owner_.on_skipped(*this, passage, reason);
}

void Group::exchange_with(Group& other) {
    std::swap(id_, other.id_);
    std::swap(live_, other.live_);
    edits_ = other.edits_ = std::max(edits_, other.edits_) + 1;
    owner_.on_transport();
}

void Group::refresh() {
    if (live_.chosen() == nullptr) queue_waits_ = false;
    // With nobody listening the transport holds its position, and goes on from there afterwards.
    transport_.set_requirements(live_.chosen() != nullptr ? std::nullopt : members().requirements(),
                                server_time());
    const PositionMarker& heard = transport_.heard();
    const Passage* passage = live_.chosen() != nullptr ? nullptr : find(heard.place.id);
    covers_.show(passage != nullptr && heard.info ? passage->path : "");
    if (passage == nullptr || !heard.moving || passage->id == logged_) return;
    logged_ = passage->id;
    log::info("playing \"{}\"", passage->shown_path());
}

void Group::play() {
    if (live_.chosen() != nullptr && (live_.playing() == nullptr || queue_.empty())) {
        live_.set_paused(false);
        if (queue_waits_) transport_.play(server_time());
    } else if (queue_.empty()) {
        throw Refusal{Refusal::Kind::not_found, "the queue is empty"};
    } else {
        live_.release_all();
        transport_.play(server_time());
    }
    queue_waits_ = false;
    clients_.redial_all();
    owner_.on_change();
}

void Group::pause() {
    if (live_.playing() != nullptr) queue_waits_ = transport_.state() == Transport::State::playing;
    live_.set_paused(true);
    owner_.on_change();
    transport_.pause(server_time());
}

void Group::stop() {
    queue_waits_ = false;
    live_.set_paused(true);
    transport_.stop(server_time());
}

void Group::go_to(QueuePosition place) {
    transport_.go_to(place, server_time());
}

/// Where the passage that is heard starts, and then each of its chapters. A part of a file has
/// none.
std::vector<Duration> Group::chapters() const {
    const PositionMarker& heard = transport_.heard();
    const Passage* current = find(place().id);
    if (current == nullptr) return {0s};
    std::vector<Duration> starts{current->timing.begins()};
    if (heard.info && heard.place.id == current->id && !current->labels && !current->timing.start &&
        !current->timing.end)
        starts.insert(starts.end(), heard.info->chapters.begin(), heard.info->chapters.end());
    return starts;
}

void Group::next() {
    const QueuePosition here = place();
    const std::vector<Duration> starts = chapters();
    // A position is rounded to a frame, which may put it just before its chapter.
    const auto chapter = std::ranges::upper_bound(starts, here.position + 1ms);
    if (chapter != starts.end()) ++seeks_;
    transport_.skip_to(chapter != starts.end() ? QueuePosition{here.id, *chapter}
                                               : QueuePosition{queue_.after(here.id, false)},
                       server_time());
}

void Group::previous() {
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

void Group::play_passage(std::uint32_t id) {
    transport_.skip_to({queue_.at(id).id}, server_time());
    live_.release_all();
    play();
}

void Group::switch_to(std::uint32_t id) {
    transport_.switch_to(id, server_time());
}

Duration Group::seek_limit() const {
    if (live_.chosen() != nullptr) return 1000h;
    const std::chrono::milliseconds length{track().duration_ms};
    return length > 0s && transport_.heard().info->length_is_exact ? Duration{length} : 1000h;
}

void Group::seek(Duration position) {
    const Passage* current = find(place().id);
    const auto& info = transport_.heard().info;
    if (current == nullptr || live_.chosen() != nullptr || (info && info->live))
        throw Refusal{Refusal::Kind::not_supported, "there is nothing to seek in"};
    if (position < 0s || position > seek_limit())
        throw BadInput{"a position of {:.3f} s is not within the passage", to_seconds(position)};
    go_to({current->id, current->timing.begins() + position});
    ++seeks_;
}

void Group::seek_by(Duration offset) {
    seek(std::clamp<Duration>(position() + offset, 0s, seek_limit()));
}

std::vector<std::uint32_t> Group::add(std::span<const Passage> passages) {
    auto ids = queue_.add(passages);
    edited();
    return ids;
}

void Group::shuffle_added(std::size_t n) {
    queue_.shuffle_last(n);
    edited();
}

std::uint32_t Group::bring_forward(std::size_t n) {
    const std::size_t earlier = queue_.size() - std::min(n, queue_.size());
    const auto current = queue_.place_of(place().id);
    const std::size_t to = std::min(current ? *current + 1 : 0, earlier);
    if (to < earlier) queue_.move_last(queue_.size() - earlier, to);
    edited();
    return to < queue_.size() ? queue_.id_at(to) : 0;
}

void Group::remove(std::uint32_t id) {
    const std::uint32_t successor = queue_.after(id, false);
    queue_.remove(id);
    edited(successor == id ? 0 : successor);
}

void Group::move(std::uint32_t id, std::size_t place) {
    queue_.move(id, place);
    edited();
}

void Group::clear() {
    disposer_.submit([held = queue_.clear()]() mutable { held.reset(); });
    edited();
}

void Group::set_repeat(Repeat repeat) {
    queue_.set_repeat(repeat);
    edited();
}

void Group::set_crossfade(std::optional<Duration> overlap) {
    queue_.set_crossfade(overlap);
    on_update_due();
    owner_.on_change();
}

void Group::set_shuffled(bool shuffled) {
    shuffled_ = shuffled;
    queue_.set_shuffled(shuffled, place().id);
    edited();
}

void Group::set_volume(std::int64_t volume) const {
    const int wanted = checked_volume(volume);
    const GroupMembers all = members();
    if (!all.volume().volume)
        throw Refusal{Refusal::Kind::not_connected, "no player with a volume is connected"};
    all.set_volume(wanted);
}

bool Group::playing() const noexcept {
    return live_.chosen() != nullptr ? live_.playing() != nullptr
                                     : transport_.state() == Transport::State::playing;
}

Timeline* Group::timeline() noexcept {
    if (LiveInput* input = live_.playing()) return &input->stream.timeline();
    return transport_.running() ? &transport_.timeline() : nullptr;
}

void Group::edited(std::uint32_t successor) {
    transport_.on_edit(successor, server_time());
    ++edits_;
    owner_.on_change();
}

const Passage* Group::find(std::uint32_t id) const noexcept {
    return queue_.find(id);
}

QueuePosition Group::place() const noexcept {
    return transport_.place(server_time());
}

Duration Group::position() const {
    if (live_.chosen() != nullptr) return 0s;
    const QueuePosition now = place();
    const Passage* current = find(now.id);
    return current != nullptr ? std::max(0ns, now.position - current->timing.begins()) : 0ns;
}

Track Group::track() const {
    if (const LiveInput* input = live_.chosen()) return {.title = input->name};
    const PositionMarker& heard = transport_.heard();
    const Passage* current = find(heard.place.id);
    if (!heard.info || current == nullptr) return {};
    Track track = heard.info->tags;
    const Timing::Point end = current->timing.end ? current->timing.end : heard.info->length;
    if (end && !heard.info->live)
        track.duration_ms = std::max(0ns, *end - current->timing.begins()) / 1ms;
    return track;
}

}  // namespace sendspind
