#pragma once

#include <functional>

#include "base/log.hpp"
#include "codec/decoder.hpp"
#include "protocol/server_session.hpp"
#include "server/roles/client_profile.hpp"
#include "server/roles/server_role.hpp"

namespace sendspind {

/// The source role: asks for a client's input while that has a signal and somewhere to play, and
/// decodes it. Control thread.
class ServerSourceRole final : public ServerRole {
public:
    using OnFrames = std::function<void(int rate, std::span<const Frame>)>;

    ServerSourceRole(ServerSession& session, const ClientProfile& profile, OnFrames on_frames)
        : session_{session}, profile_{profile}, on_frames_{std::move(on_frames)} {}

    /// Whether the input has anywhere to play.
    void set_routed(bool routed) noexcept { routed_ = routed; }
    /// Whether it needs playback to be declared.
    [[nodiscard]] bool wants_audio() const noexcept {
        return routed_ && signal_ && profile_.available;
    }

    // These throw BadInput for what must end the connection.
    /// For client-stream/start and client-stream/end.
    void read_message(const Message& message, ServerTime now);
    void read_audio(ByteView message);

private:
    [[nodiscard]] RoleId id() const noexcept override { return RoleId::source; }
    void reset() override { signal_ = false; }
    void read_state(Json payload) override;
    void update_stream(const ClientView& view, ServerTime now) override;
    std::optional<ServerTime> send_next(ServerTime now) override;

    void command(const char* name);

    ServerSession& session_;
    const ClientProfile& profile_;
    OnFrames on_frames_;
    bool routed_ = false;
    bool signal_ = false;
    bool wanted_ = false;   // and allowed by the last view
    bool started_ = false;  // our last command was start, and it has not ended since
    bool ever_started_ = false;
    bool open_ = false;
    ServerTime retry_at_;
    int rate_ = 0;
    std::unique_ptr<Decoder> decoder_;  // unless the format is beyond us
    std::vector<Frame> frames_;
    log::Limiter complaints_{3, 1min};
};

}  // namespace sendspind
