#pragma once

#include <filesystem>
#include <map>
#include <mutex>

#include "base/json.hpp"
#include "base/log.hpp"
#include "base/worker.hpp"
#include "protocol/crypto.hpp"

namespace sendspind {

/// What a room remembers of how it was left.
struct Settings {
    int volume = 0;
    bool muted = false;
    int output_delay_ms = 0;
    std::string last_playback_server;

    bool operator==(const Settings&) const = default;
};

/// One instance's folder of state: docs/state.md has the files. A folder that cannot be written
/// costs a warning, and the room plays on. Control thread.
class StateStore : Pinned {
public:
    static constexpr int kFormatVersion = 1;

    /// Loads the state, or makes it on a first start with `first_settings`. Blocks on the disk.
    /// Throws if another process has the folder, or a later release wrote it.
    StateStore(std::filesystem::path folder, Settings first_settings);

    [[nodiscard]] const KeyPair& identity() const noexcept { return identity_; }
    [[nodiscard]] const Settings& settings() const noexcept { return settings_; }

    /// Takes effect at once, and reaches the disk from another thread.
    void update(const Settings& settings);

private:
    enum class Loaded { whole, absent, unreadable };

    void lock_folder();
    Loaded load(const std::string& name, const std::function<void(Json)>& read);
    void save(const std::string& name, const JsonObject& contents);
    void write_pending() noexcept;

    std::filesystem::path folder_;
    Fd lock_;
    KeyPair identity_{};
    Settings settings_;
    bool settings_writable_ = true;

    std::mutex mutex_;
    std::map<std::string, std::string> pending_;  // by file name: only the newest is written
    log::Limiter failures_{2, 10min};             // worker
    Worker worker_;
};

}  // namespace sendspind
