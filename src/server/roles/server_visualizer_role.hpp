#pragma once

#include <deque>

#include "protocol/server_session.hpp"
#include "server/roles/client_profile.hpp"
#include "server/roles/client_streams.hpp"
#include "server/roles/server_role.hpp"
#include "server/stream/visual_analyser.hpp"

namespace sendspind {

/// The visualizer role. It has a stream only while the client asks for something and its group
/// plays, so it costs nothing otherwise. Control thread.
class ServerVisualizerRole final : public ServerRole {
public:
    ServerVisualizerRole(ServerSession& session, ClientStreams& streams,
                         const ClientProfile& profile)
        : session_{session}, streams_{streams}, profile_{profile} {}

    [[nodiscard]] bool follows(const Timeline& timeline) const noexcept {
        return timeline_ == &timeline;
    }
    /// Some of the timeline is void. Nothing is sent until the next view says whether it goes on.
    void on_cut() noexcept { cut_owed_ = true; }

private:
    [[nodiscard]] RoleId id() const noexcept override { return RoleId::visualizer; }
    void reset() override { wanted_ = {}; }
    void read_hello(Json payload) override;
    void read_state(Json payload) override;
    void update_stream(const ClientView& view, ServerTime now) override;
    std::optional<ServerTime> send_next(ServerTime now) override;

    void forget() noexcept;

    ServerSession& session_;
    ClientStreams& streams_;
    const ClientProfile& profile_;
    std::size_t capacity_ = 0;
    VisualizerConfig wanted_;             // as far as we can make it
    const Timeline* timeline_ = nullptr;  // while there is a stream
    VisualizerConfig started_;
    bool cut_owed_ = false;
    std::optional<VisualAnalyser> analyser_;
    std::deque<VisualFrame> unsent_;
    ServerTime sent_until_;
    std::deque<std::pair<ServerTime, std::size_t>> held_;  // each frame's time and size
    std::size_t held_bytes_ = 0;
};

}  // namespace sendspind
