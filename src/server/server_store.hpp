#pragma once

#include <utility>

#include "base/system/state_files.hpp"
#include "crypto/crypto.hpp"
#include "net/http/web_token.hpp"
#include "server/queue/group_id.hpp"
#include "server/queue/play_queue.hpp"
#include "server/stream/transport.hpp"

namespace sendspind {

/// What the server remembers of a player that has been approved or paired.
struct KnownPlayer {
    std::string name;
    std::optional<Key> psk;  ///< without one, it is approved
    GroupId group;
    std::optional<GroupId> left;  ///< the group that it came from, while in one of its own

    bool operator==(const KnownPlayer&) const = default;
};

struct GroupPlayback {
    QueuePosition place;
    Transport::State state = Transport::State::stopped;
    bool finished = false;  ///< it has played to its end

    bool operator==(const GroupPlayback&) const = default;
};

struct StoredPlayback {
    GroupId target;
    std::map<GroupId, GroupPlayback> groups;

    bool operator==(const StoredPlayback&) const = default;
};

/// For each live input that the operator has routed, by its key: its groups, and whether it takes
/// each over.
using LiveRoutes = std::map<std::string, std::map<GroupId, bool>>;

inline std::string room_input_key(const std::string& client_id) {
    return "room:" + client_id;
}

/// All that the server stores but its queues: docs/state.md has the files. Control thread.
class ServerStore : NonMovable {
public:
    /// How much it matters that a change reaches the disk.
    enum class Promise {
        hint,     ///< the music has only played on, and a power cut may lose that
        synced,   ///< but nobody is told if that fails
        lasting,  ///< as is every change to the players, the routes and the token
    };

    /// Blocks on the disk. Throws if another process has the folder, or a later release wrote it.
    /// Any thread calls `on_trouble`, when problems() may have changed.
    explicit ServerStore(std::filesystem::path folder, std::function<void()> on_trouble = {});

    [[nodiscard]] const std::filesystem::path& folder() const noexcept { return folder_; }

    [[nodiscard]] const KeyPair& identity() const noexcept { return identity_; }

    /// By their ids.
    [[nodiscard]] const std::map<std::string, KnownPlayer>& players() const noexcept {
        return players_;
    }
    [[nodiscard]] const KnownPlayer* find(const std::string& id) const noexcept;
    void keep(const std::string& id, const KnownPlayer& player);
    void forget(const std::string& id);
    /// Tells another thread whether the players, as they are now, have reached the disk.
    void save_players(StateFiles::OnSaved on_saved = {});

    /// Whether a name or an id from the configuration has approved a player already.
    [[nodiscard]] bool is_spent(const std::string& approval) const {
        return spent_.contains(approval);
    }
    void spend(const std::string& approval);

    [[nodiscard]] const StoredPlayback& playback() const noexcept { return playback_; }
    void keep(const StoredPlayback& playback, Promise promise);
    /// What formats 1 and 2 knew of the paths that a queue was made from.
    [[nodiscard]] const std::string& earlier_digest() const noexcept { return earlier_digest_; }

    const std::string& web_token() { return web_token_.text(); }
    void renew_web_token();

    [[nodiscard]] const LiveRoutes& routes() const noexcept { return routes_; }
    void keep(LiveRoutes routes);

    /// Whether a lasting change has been asked for since the last call.
    bool take_promise() noexcept { return std::exchange(is_promised_, false); }
    /// Tells another thread once all is on the disk, with nothing, or else with a clause on why
    /// not.
    void flush(const std::function<void(std::string)>& on_flushed);
    /// Looks for the files that have been found damaged, at this start or an earlier one.
    void list_damage();
    /// A clause for each thing that is wrong. None names a folder.
    [[nodiscard]] std::vector<std::string> problems() const;

private:
    void load_playback();

    std::filesystem::path folder_;
    StateFiles files_;
    KeyPair identity_{};
    std::map<std::string, KnownPlayer> players_;
    std::set<std::string> spent_;
    StoredPlayback playback_;
    std::int64_t playback_serial_ = 0;  // counts the savings, so that an older hint is known
    bool noted_ = false;                // since the last of those
    std::string earlier_digest_;
    LiveRoutes routes_;
    WebToken web_token_{files_};
    bool is_promised_ = false;
    std::vector<std::string> damage_;
};

}  // namespace sendspind
