#pragma once

#include "base/system/state_files.hpp"
#include "crypto/crypto.hpp"
#include "server/house/group_id.hpp"
#include "server/queue/play_queue.hpp"
#include "server/queue/queue_store.hpp"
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

    bool operator==(const GroupPlayback&) const = default;
};

struct StoredPlayback {
    GroupId target;
    std::string origin;  ///< tells which paths a queue was last made from at a start
    std::map<GroupId, GroupPlayback> groups;

    bool operator==(const StoredPlayback&) const = default;
};

/// For each live input that the operator has routed, by its key: its groups, and whether it takes
/// each over.
using LiveRoutes = std::map<std::string, std::map<GroupId, bool>>;

inline std::string room_input_key(const std::string& client_id) {
    return "room:" + client_id;
}

/// All that the server stores: docs/state.md has the files. Control thread.
class ServerStore : NonMovable {
public:
    /// Blocks on the disk. Throws if another process has the folder, or a later release wrote it.
    explicit ServerStore(std::filesystem::path folder);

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
    void keep(const StoredPlayback& playback);
    /// The same for when the music has only played on. It may not outlast a power cut.
    void note(const StoredPlayback& playback);

    [[nodiscard]] QueueStore& queues() noexcept { return *queues_; }

    /// The secret of the web remote. It is made when it is first asked for.
    const std::string& web_token();
    void renew_web_token();

    [[nodiscard]] const LiveRoutes& routes() const noexcept { return routes_; }
    void keep(LiveRoutes routes);

private:
    void load_playback();

    StateFiles files_;
    KeyPair identity_{};
    std::map<std::string, KnownPlayer> players_;
    std::set<std::string> spent_;
    StoredPlayback playback_;
    std::int64_t playback_serial_ = 0;  // counts the savings, so that an older hint is known
    bool noted_ = false;                // since the last of those
    std::optional<QueueStore> queues_;
    LiveRoutes routes_;
    std::string web_token_;
};

}  // namespace sendspind
