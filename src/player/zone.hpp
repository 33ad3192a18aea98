#pragma once

#include "output/alsa_pcm.hpp"
#include "player/refusal.hpp"
#include "player/snapshot.hpp"

namespace sendspind {

struct ZoneConfig {
    std::string name;
    Reach reach;
    Cipher cipher = fastest_cipher();
    UnpairedAccess unpaired_access = UnpairedAccess::until_paired;
    CodeMethod code_method = CodeMethod::dynamic;
    AlsaSettings alsa;
    std::optional<AudioFormat> format;  ///< to ask for first
    std::size_t buffer_bytes = 4 << 20;
    int initial_volume = 20;
    std::optional<int> output_delay_ms;  ///< replaces the stored one
    std::filesystem::path state_folder;
    std::filesystem::path runtime_folder;  ///< for the cover, which others may read; or empty
};

/// One room: everything that the daemon runs. Control thread.
///
/// A request that throws, BadInput or Refusal, has changed nothing.
class Zone : Pinned {
public:
    /// Throws if the room cannot start.
    Zone(EventLoop& loop, const ZoneConfig& config);

    void shut_down(std::function<void()> done) { switchboard_.shut_down(std::move(done)); }

    /// Applies `name`, `unpaired_access`, `code_method` and `output_delay_ms`, where they differ
    /// from the last configuration. The rest needs a restart.
    void reconfigure(const ZoneConfig& config);

    /// `observer` is called on the loop soon after anything but the statistics has changed.
    void observe(std::function<void()> observer) { observers_.push_back(std::move(observer)); }

    [[nodiscard]] Snapshot snapshot() const;
    [[nodiscard]] Statistics statistics() const;
    [[nodiscard]] JsonObject status() const { return to_json(snapshot(), statistics()); }
    /// One line for people: what is playing, or why nothing is.
    [[nodiscard]] std::string summary() const { return sendspind::summary(snapshot()); }
    /// False when the decoder thread or the audio thread has been stuck for some seconds.
    [[nodiscard]] bool responsive() const noexcept { return engine_.responsive(); }
    [[nodiscard]] const NowPlaying& now_playing() const noexcept { return now_playing_; }
    [[nodiscard]] const Trust& trust() const noexcept { return trust_; }
    [[nodiscard]] PairingDesk& pairing() noexcept { return desk_; }

    void set_name(const std::string& name);
    void set_volume(std::int64_t volume);
    void set_muted(bool muted);
    void set_output_delay(std::int64_t milliseconds);
    void command(const GroupCommand& command);
    void leave_group();
    void forget(const std::string& server_id);
    void factory_reset();

private:
    [[nodiscard]] const std::string& name() const noexcept;
    Connection& server();
    void changed();

    ZoneConfig config_;
    std::vector<std::function<void()>> observers_;
    Timer notify_;
    StateStore store_;
    Trust trust_;
    OutputStatus output_;
    Engine engine_;
    PlayerRole role_;
    NowPlaying now_playing_;
    PairingDesk desk_;
    Switchboard switchboard_;
};

}  // namespace sendspind
