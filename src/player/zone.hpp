#pragma once

#include "output/alsa_pcm.hpp"
#include "player/switchboard.hpp"

namespace sendspind {

/// When servers that are not paired may play.
enum class UnpairedAccess { until_paired, always, never };

/// The pairing code that a room offers beside its token. Servers take only one kind.
enum class CodeMethod { dynamic, fixed, none };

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

    /// One line for people: what is playing, or why nothing is.
    [[nodiscard]] std::string summary() const;
    /// False when the decoder thread or the audio thread has been stuck for some seconds.
    [[nodiscard]] bool responsive() const noexcept;

    /// How things stand: docs/status.md has the fields.
    [[nodiscard]] JsonObject status() const;

private:
    std::vector<std::function<void()>> observers_;
    StateStore store_;
    OutputStatus output_;
    Engine engine_;
    PlayerRole role_;
    Switchboard switchboard_;
};

}  // namespace sendspind
