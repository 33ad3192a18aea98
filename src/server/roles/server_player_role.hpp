#pragma once

#include "server/roles/client_profile.hpp"
#include "server/roles/client_streams.hpp"
#include "server/roles/server_role.hpp"

namespace sendspind {

/// The player role: where one player is on the timeline, and how much it holds. It keeps no audio,
/// so a player that stalls costs no memory, and later goes on from what is due then. Control
/// thread.
class ServerPlayerRole final : public ServerRole {
public:
    ServerPlayerRole(ServerSession& session, ClientStreams& streams, ClientProfile& profile)
        : session_{session}, streams_{streams}, profile_{profile} {}

    /// The timeline has been cleared. Nothing is sent until the next view says whether it goes on.
    void on_cut() noexcept { cut_owed_ = true; }

    /// The same, from that time on.
    void on_splice(ServerTime time) noexcept {
        splice_owed_ = std::min(splice_owed_.value_or(time), time);
    }

    /// Whether it can take audio.
    [[nodiscard]] bool ready() const noexcept {
        return profile_.state && profile_.available && !profile_.formats.empty();
    }
    /// Whether it has no stream, but is likely to get one as soon as its group has audio.
    [[nodiscard]] bool awaits_stream() const noexcept {
        return !format_ && (!profile_.state || ready());
    }
    [[nodiscard]] bool joined() const noexcept { return timeline_ != nullptr; }
    [[nodiscard]] bool follows(const Timeline& timeline) const noexcept {
        return timeline_ == &timeline;
    }
    /// While its stream is active.
    [[nodiscard]] const std::optional<AudioFormat>& format() const noexcept { return format_; }
    [[nodiscard]] std::size_t held_bytes() const noexcept { return held_bytes_; }
    /// How much audio it has been sent beyond `now`.
    [[nodiscard]] Duration ahead(ServerTime now) const noexcept {
        return held_.empty() ? 0s : std::max(0ns, held_.back().end - now);
    }

private:
    static constexpr std::size_t kAudioHeaderBytes = 13;

    [[nodiscard]] RoleId id() const noexcept override { return RoleId::player; }
    void reset() override { profile_.state.reset(); }
    void read_state(Json payload) override;
    void update_stream(const ClientView& view, ServerTime now) override;
    std::optional<ServerTime> send_next(ServerTime now) override;

    void leave();
    void clear(ServerTime now, std::optional<ServerTime> from = std::nullopt);
    void splice(ServerTime time, ServerTime now);
    void send(const Chunk& chunk);
    void start(const AudioFormat& format, const Bytes& header, ServerTime now);

    ServerSession& session_;
    ClientStreams& streams_;
    ClientProfile& profile_;
    std::optional<AudioFormat> format_;
    Bytes header_;                  // of its codec
    Timeline* timeline_ = nullptr;  // while it has joined
    Timeline::Cursor cursor_;
    bool cut_owed_ = false;
    std::optional<ServerTime> splice_owed_;
    struct Held {
        ServerTime start;
        ServerTime end;
        std::size_t size;
    };
    std::deque<Held> held_;
    std::size_t held_bytes_ = 0;
};

}  // namespace sendspind
