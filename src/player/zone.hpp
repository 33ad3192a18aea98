#pragma once

#include "output/alsa_pcm.hpp"
#include "player/switchboard.hpp"

namespace sendspind {

struct ZoneConfig {
    std::string name;
    Reach reach;
    AlsaSettings alsa;
    std::optional<AudioFormat> format;  ///< to ask for first
    std::size_t buffer_bytes = 4 << 20;
    int initial_volume = 20;
    std::optional<int> output_delay_ms;  ///< replaces the stored one
    std::filesystem::path state_folder;
};

/// One room: everything that the daemon runs. Control thread.
class Zone : Pinned {
public:
    /// Throws if the room cannot start.
    Zone(EventLoop& loop, const ZoneConfig& config);

    void shut_down(std::function<void()> done) { switchboard_.shut_down(std::move(done)); }

    /// How things stand: docs/status.md has the fields.
    [[nodiscard]] JsonObject status() const;

private:
    StateStore store_;
    OutputStatus output_;
    Engine engine_;
    PlayerRole role_;
    Switchboard switchboard_;
};

}  // namespace sendspind
