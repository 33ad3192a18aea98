#include "server/roles/server_player_role.hpp"

#include <algorithm>
#include "crypto/base64.hpp"

#include "server/clock.hpp"

namespace sendspind {

void ServerPlayerRole::read_state(Json payload) {
    if (const auto player = payload.find("player")) profile_.read_player_state(*player);
}

void ServerPlayerRole::update_stream(const ClientView& view, ServerTime now) {
    Timeline* wanted = view.allowed && ready() ? view.timeline : nullptr;
    if (wanted != timeline_) {
        // A stream that goes on keeps the player's card open and its amplifier on.
        wanted != nullptr ? clear(now) : leave();
        timeline_ = wanted;
        // Live audio is not sent so far ahead. It may begin a little later, if it cannot at once.
        if (joined())
            cursor_ = {.from = now + (wanted->live() ? profile_.requirements().buffer
                                                     : profile_.requirements().lead)};
    } else if (cut_owed_ && joined()) {
        clear(now);
    } else if (splice_owed_ && joined()) {
        splice(*splice_owed_, now);
    }
    cut_owed_ = false;
    splice_owed_.reset();
}

/// Most players clear everything, whatever the timestamp says. So it is the earliest that is
/// allowed, and the chunks from there are sent again, which keeps their gap short.
void ServerPlayerRole::splice(ServerTime time, ServerTime now) {
    cursor_.section = 0;
    if (held_.empty() || held_.back().end <= time - Timeline::kSpliceMargin) return;
    const ServerTime earliest = now + profile_.requirements().lead;
    const auto first = std::ranges::find_if(held_, [&](const Held& one) {
        return one.start >= earliest || one.end > time - Timeline::kSpliceMargin;
    });
    const ServerTime from = first->start;
    clear(now, from);
    cursor_.from = from - 100us;
}

void ServerPlayerRole::clear(ServerTime now, std::optional<ServerTime> from) {
    cursor_ = {};
    streams_.clear("player", now, from);
    for (; !held_.empty() && held_.back().start >= from; held_.pop_back())
        held_bytes_ -= held_.back().size;
}

void ServerPlayerRole::leave() {
    streams_.end("player");
    format_.reset();
    held_.clear();
    held_bytes_ = 0;
}

void ServerPlayerRole::start(const AudioFormat& format, const Bytes& header, ServerTime now) {
    format_ = format;
    header_ = header;
    JsonObject player = write_format(format);
    if (!header.empty()) player.string("codec_header", to_base64(header));
    streams_.start("player", player);
    streams_.announce(now);
}

std::optional<ServerTime> ServerPlayerRole::send_next(ServerTime now) {
    if (!joined() || cut_owed_ || splice_owed_) return std::nullopt;
    const Duration delay = std::chrono::milliseconds{profile_.state->output_delay_ms};
    for (; !held_.empty() && held_.front().end - delay <= now; held_.pop_front())
        held_bytes_ -= held_.front().size;

    const auto next = timeline_->peek(
        cursor_, [&](int rate) { return profile_.format_for(rate); }, now + delay, 1);
    if (!next) return cursor_.unfinished ? std::optional{now} : std::nullopt;
    const Chunk& chunk = next->chunk;
    const std::size_t size = kAudioHeaderBytes + chunk.data.size();
    if (!held_.empty() && held_bytes_ + size > profile_.capacity) return held_.front().end - delay;

    // FLAC's header has the size of its blocks, which are shorter for live audio.
    if (format_ != next->format || header_ != next->header) start(next->format, next->header, now);
    send(chunk);
    cursor_.pass(chunk);
    held_.push_back({chunk.start, chunk.end, size});
    held_bytes_ += size;
    return now;
}

void ServerPlayerRole::send(const Chunk& chunk) {
    constexpr std::size_t kEarlyHeaderBytes = 9;
    std::array<std::uint8_t, kAudioHeaderBytes> header{kAudioId};
    write_big_endian(std::span{header}.subspan(1, 8), micros_of(chunk.start));
    write_big_endian(
        std::span{header}.last(4),
        std::clamp<std::int64_t>(micros_of(chunk.start) - micros_of(server_time()), 0, UINT32_MAX));
    session_.send(std::span{header}.first(profile_.dialect == Dialect::current ? header.size()
                                                                               : kEarlyHeaderBytes),
                  chunk.data);
}

}  // namespace sendspind
