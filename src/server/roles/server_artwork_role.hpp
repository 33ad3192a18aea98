#pragma once

#include "server/roles/client_profile.hpp"
#include "server/roles/client_streams.hpp"
#include "server/roles/server_role.hpp"

namespace sendspind {

/// One of a client's artwork channels.
struct ArtworkChannel {
    enum class Source { none, album, artist };

    Source source = Source::none;
    ImageShape shape;

    bool operator==(const ArtworkChannel&) const = default;
};

/// From the `artwork` object of client/state; at most four. Throws BadInput.
std::vector<ArtworkChannel> read_artwork_channels(Json artwork);

/// The artwork role. Images go a part at a time, so that audio can come between. Control thread.
class ServerArtworkRole final : public ServerRole {
public:
    ServerArtworkRole(ServerSession& session, ClientStreams& streams, const ClientProfile& profile)
        : session_{session}, streams_{streams}, profile_{profile} {}

private:
    [[nodiscard]] RoleId id() const noexcept override { return RoleId::artwork; }
    void reset() override {
        if (!from_hello_) wanted_.clear();
    }
    void read_hello(Json payload) override;
    void read_state(Json payload) override;
    void update_stream(const ClientView& view, ServerTime now) override;
    std::optional<ServerTime> send_next(ServerTime now) override;

    /// Starts, changes or, with no channels, ends the stream.
    void configure(const std::vector<ArtworkChannel>& channels, ServerTime now);
    void announce(std::size_t channel, std::size_t size, ServerTime now);

    ServerSession& session_;
    ClientStreams& streams_;
    const ClientProfile& profile_;
    bool from_hello_ = false;       // such a client is of a time when an image was one message
    CoverCache* covers_ = nullptr;  // without them, every channel is cleared
    std::vector<ArtworkChannel> wanted_;    // by the client
    std::vector<ArtworkChannel> channels_;  // of the stream
    std::array<CoverCache::Image, 4> sent_;
    std::size_t channel_ = 0;  // of the transfer in flight
    ByteView unsent_;          // of its image
};

}  // namespace sendspind
