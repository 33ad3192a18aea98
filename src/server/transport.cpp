#include "server/transport.hpp"

#include <algorithm>

#include "base/text.hpp"
#include "server/clock.hpp"

namespace sendspind {
namespace {

/// Beyond what players need. More would ride out longer stalls of the network, but an edit of the
/// queue that reaches into what is mixed costs a gap.
constexpr Duration kMixAhead = 4s;
constexpr Duration kLiveAhead = 1s;
constexpr Duration kBatch = 500ms;
constexpr Duration kInHand = 1s;
/// What encoders hold back, and one turn of ours.
constexpr Duration kEncodingTime = 250ms;
constexpr Duration kSendingTime = 40ms;
constexpr Duration kGatheringTime = 500ms;
/// The one that is mixed, the next, and two more.
constexpr std::size_t kLineUpSize = 4;

}  // namespace

Transport::Transport(EventLoop& loop, const TransportSettings& settings, PlayQueue& queue,
                     Listener& listener)
    : settings_{settings},
      queue_{queue},
      listener_{listener},
      crossfader_{settings.fades, [](const std::string& warning) { log::warning("{}", warning); }},
      pump_{loop, [this] { pump(); }},
      pool_{[this, &loop] {
          if (poked_.exchange(true)) return;
          loop.post([this] {
              poked_ = false;
              pump();
          });
      }} {}

void Transport::set_audience(const std::optional<Audience>& audience) {
    if (audience_.has_value() == audience.has_value()) {
        audience_ = audience;
        return;
    }
    const Place here = place();
    audience_ = audience;
    if (state_ != State::playing) return;
    gathering_ = kGatheringTime;
    cue(here);
}

void Transport::play() {
    if (state_ == State::playing) return;
    Place here = place();
    if (here.id == 0) {
        queue_.forget_failures();
        here.id = queue_.after(0, false);
    }
    if (here.id == 0) return;
    state_ = State::playing;
    cue(here);
}

void Transport::pause() {
    if (state_ != State::playing) return;
    const Place here = place();
    state_ = State::paused;
    cue(here);
}

void Transport::stop() {
    state_ = State::stopped;
    cue({place().id});
}

void Transport::go_to(Place place) {
    if (state_ == State::stopped) state_ = State::paused;
    cue(place);
}

/// Stands still at `place`, and gets ready to play from there.
void Transport::cue(Place place) {
    std::shared_ptr<const SourceInfo> info =
        place.id == marks_.front().place.id ? marks_.front().info : nullptr;
    if (place.id == 0) {
        state_ = State::stopped;
    } else {
        queue_.at(place.id).failure.clear();
        place.position = std::max(place.position, queue_.at(place.id).passage.timing.begins());
    }
    // A pipe has no place to go back to, and closing it would end its writer.
    const bool live =
        info && info->live && !line_up_.empty() && line_up_[0]->passage().id == place.id;
    if (!live) std::erase_if(line_up_, [](const auto& buffer) { return buffer->view().played; });
    line_up(place.id, live ? line_up_[0]->from() : place.position);

    marks_ = {{{}, place, false, std::move(info)}};
    timeline_.clear();
    crossfader_.reset();
    flowing_ = marked_ = starved_ = false;
    last_mixed_ = 0;
    listener_.on_cut();
    listener_.on_transport();
    pump_.start(0s);
}

/// Keeps the buffers that still serve.
void Transport::line_up(std::uint32_t first, Duration from) {
    DecoderPool::LineUp old = std::exchange(line_up_, {});
    for (std::uint32_t id = first; id != 0 && line_up_.size() < kLineUpSize;
         id = queue_.after(id, true)) {
        const Passage& passage = queue_.at(id).passage;
        from = std::max(line_up_.empty() ? from : 0s, passage.timing.begins());
        const auto kept = std::ranges::find_if(old, [&](const auto& buffer) {
            return buffer && buffer->passage().id == id && buffer->from() == from &&
                   (line_up_.empty() || !buffer->view().played);
        });
        line_up_.push_back(kept != old.end() ? std::move(*kept)
                                             : std::make_shared<PassageBuffer>(
                                                   passage, from, settings_.pipe_format));
    }
}

void Transport::on_edit(std::uint32_t successor) {
    const Place here = place();
    if (here.id == 0) return;
    if (!queue_.place_of(here.id)) return cue({successor});

    // What is already mixed may stay only if the queue would still lead there.
    std::uint32_t id = here.id;
    for (const Mark& mark : marks_) {
        if (mark.place.id == id || mark.place.id == 0) continue;
        if (mark.place.id != (id = queue_.after(id, true))) return cue(here);
    }
    const std::uint32_t first = line_up_.empty() ? 0 : line_up_[0]->passage().id;
    const bool mixing = marked_ || last_mixed_ == 0;
    const std::uint32_t due = mixing ? id : queue_.after(last_mixed_, true);
    if (first == 0 && due != 0) {
        marks_.pop_back();  // the end
        starved_ = true;
    }
    line_up(due, first == due && due != 0 ? line_up_[0]->from() : 0s);
    if (line_up_.empty() && first != 0) return cue(here);
    pump_.start(0s);
}

Place Transport::place() const noexcept {
    const ServerTime now = server_time();
    const auto mark = std::find_if(marks_.rbegin(), marks_.rend() - 1,
                                   [&](const Mark& one) { return one.time <= now; });
    return {mark->place.id, mark->place.position +
                                (mark->moving ? std::min(now, timeline_.end()) - mark->time : 0s)};
}

std::optional<ServerTime> Transport::moving_since() const noexcept {
    return marks_.front().moving ? std::optional{marks_.front().time} : std::nullopt;
}

void Transport::pump() {
    const ServerTime now = server_time();
    if (skip_failures()) return;
    if (!marks_.front().info && !line_up_.empty() && last_mixed_ == 0) {
        if ((marks_.front().info = line_up_[0]->view().info)) listener_.on_transport();
    }
    if (running()) {
        timeline_.forget_before(now);
        if (!flowing_) start_flow(now);
        if (flowing_) mix(now);
        follow_marks(now);
    }
    feed_decoders();
    announce_buffers();
    if (!running()) return;

    Duration wait =
        flowing_ && timeline_.end() - now < audience_->buffer + 2 * kBatch ? 100ms : kBatch;
    if (marks_.size() > 1) wait = std::min(wait, marks_[1].time - now);
    pump_.start(wait);
}

/// Takes out what cannot be played at all. True if that moved the place.
bool Transport::skip_failures() {
    for (std::size_t i = 0; i < line_up_.size();) {
        const PassageBuffer::View view = line_up_[i]->view();
        const Passage passage = line_up_[i]->passage();
        if (view.failure.empty() || view.played || view.held() > 0s || (i == 0 && marked_)) {
            ++i;
            continue;
        }
        queue_.at(passage.id).failure = view.failure;
        listener_.on_skipped(passage, view.failure);
        if (i == 0 && last_mixed_ == 0) {
            cue({queue_.after(passage.id, false)});
            return true;
        }
        line_up(i == 0 ? queue_.after(passage.id, false) : line_up_[0]->passage().id,
                i == 0 ? 0s : line_up_[0]->from());
    }
    return false;
}

void Transport::start_flow(ServerTime now) {
    if (line_up_.empty()) return;
    const PassageBuffer::View view = line_up_[0]->view();
    if (!view.complete && view.held() < kInHand + crossfader_.lookahead(*line_up_[0], upcoming()))
        return;
    const Duration lead = audience_->lead + kSendingTime + std::exchange(gathering_, {});
    timeline_.resume_at(std::max(timeline_.end(), now + lead));
    flowing_ = true;
    marked_ = false;
    if (std::exchange(starved_, false)) listener_.on_transport();
}

void Transport::mix(ServerTime now) {
    const ServerTime before = timeline_.end();
    const auto horizon = [&] {
        const auto info = line_up_[0]->view().info;
        return now + audience_->lead + (info && info->live ? kLiveAhead : kMixAhead);
    };
    // A stall of our own is no reason to drop what has been mixed late.
    if (before < now) return starve();
    bool waiting = false;
    const bool due = !line_up_.empty() && before < horizon() - kBatch / 2;
    // The count is for passages that are nearly empty, on repeat.
    for (int steps = 0;
         due && !waiting && !line_up_.empty() && timeline_.end() < horizon() && steps < 200;
         ++steps) {
        PassageBuffer& current = *line_up_[0];
        const PassageBuffer::View view = current.view();
        if (view.info && !std::exchange(marked_, true)) {
            marks_.push_back({timeline_.end(),
                              {current.passage().id, duration_of(view.next, view.info->rate)},
                              true,
                              view.info});
        }
        auto block = std::make_shared<std::vector<Frame>>();
        const auto step = crossfader_.mix(current, upcoming(), *block);
        timeline_.append(crossfader_.rate(), block);
        waiting = step == Crossfader::Step::waiting;
        if (step != Crossfader::Step::finished) continue;

        if (!view.failure.empty())
            log::warning("{} ends early: {}", quote(current.passage().path), view.failure);
        last_mixed_ = current.passage().id;
        marked_ = false;
        line_up_.erase(line_up_.begin());
        line_up(queue_.after(last_mixed_, true), 0s);
    }
    if (line_up_.empty()) {
        auto rest = std::make_shared<std::vector<Frame>>();
        crossfader_.drain(*rest);
        timeline_.append(crossfader_.rate(), rest);
        timeline_.close();
        // A player that runs free may be this late, and the end of the stream cuts it off.
        marks_.push_back({timeline_.end() + 500ms});
        flowing_ = false;
    } else if (waiting && timeline_.end() - now < audience_->buffer + kEncodingTime &&
               timeline_.end() == before) {
        return starve();
    }
    if (timeline_.end() != before || !flowing_) listener_.on_audio();
}

void Transport::starve() {
    flowing_ = false;
    starved_ = true;
    timeline_.close();
    if (!line_up_.empty()) {
        const PassageBuffer::View view = line_up_[0]->view();
        const Passage& passage =
            line_up_[view.complete && upcoming() != nullptr ? 1 : 0]->passage();
        const char* cause = view.info && view.info->live ? "its writer is too slow"
                                                         : "reading and decoding it are too slow";
        starvations_.warning("pausing until a second of {} is in hand: {}", quote(passage.path),
                             view.held() > kInHand && timeline_.end() < server_time()
                                 ? "the server was held up"
                                 : cause);
        if (marked_)
            marks_.push_back({timeline_.end(),
                              {line_up_[0]->passage().id, duration_of(view.next, view.info->rate)},
                              false,
                              view.info});
    }
    listener_.on_audio();
    listener_.on_transport();
}

void Transport::follow_marks(ServerTime now) {
    if (marks_.size() < 2 || marks_[1].time > now) return;
    while (marks_.size() > 1 && marks_[1].time <= now) marks_.pop_front();
    if (marks_.front().place.id == 0) return cue({});
    listener_.on_transport();
}

void Transport::feed_decoders() {
    for (std::size_t i = 0; i < line_up_.size(); ++i) {
        const Duration own =
            kMixAhead + kInHand +
            crossfader_.lookahead(*line_up_[i],
                                  i + 1 < line_up_.size() ? line_up_[i + 1].get() : nullptr);
        line_up_[i]->want(i == 0 ? own : settings_.prefetch, i == 0 && running());
    }
    pool_.serve(line_up_);
}

std::vector<BufferStatus> Transport::buffers() const {
    std::vector<BufferStatus> all;
    const auto add = [&](const BufferStatus& status) {
        if (status.id != 0 && std::ranges::count(all, status.id, &BufferStatus::id) == 0)
            all.push_back(status);
    };
    const Mark& heard = marks_.front();
    for (const Mark& mark : marks_) {
        const bool mixing = !line_up_.empty() && line_up_[0]->passage().id == mark.place.id;
        if (mark.moving && !mixing)
            add({mark.place.id, &mark == &heard ? "playing" : "ready", 100});
    }
    for (const auto& buffer : line_up_) {
        const PassageBuffer::View view = buffer->view();
        BufferStatus status{buffer->passage().id,
                            view.percent == 100 || view.played ? "ready" : "decoding", view.percent,
                            view.held()};
        if (heard.moving && heard.place.id == status.id) status.state = "playing";
        if (starved_ && buffer == line_up_[0] && view.played) status.state = "exhausted";
        add(status);
    }
    return all;
}

void Transport::announce_buffers() {
    auto before = std::exchange(announced_, {});
    for (const BufferStatus& status : buffers()) {
        const auto& now = announced_[status.id] = {
            status.state, status.state == "decoding" ? status.percent / 10 : 0};
        const auto old = before.extract(status.id);
        if (!old || old.mapped() != now) listener_.on_buffer(status);
    }
    for (const auto& [id, old] : before) {
        if (old.first == "playing") listener_.on_buffer({id, "exhausted"});
    }
}

}  // namespace sendspind
