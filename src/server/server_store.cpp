#include "server/server_store.hpp"

#include "base/error.hpp"
#include "crypto/base64.hpp"
#include "crypto/identity.hpp"

namespace sendspind {
namespace {

constexpr const char* kServerFile = "server.json";
constexpr const char* kPlayersFile = "players.json";
constexpr const char* kPlaybackFile = "playback.json";
constexpr const char* kPositionFile = "position.json";
constexpr const char* kLiveFile = "live.json";
constexpr std::array kStoredStates{"stopped", "paused", "playing"};

GroupId group_in(Json json) {
    if (auto id = GroupId::read(json, "group")) return *id;
    throw BadInput{"group_id is missing"};
}

std::map<std::string, KnownPlayer> read_players(Json json) {
    std::map<std::string, KnownPlayer> players;
    for (const Json one : json["players"].array()) {
        KnownPlayer& player = players[to_base64url(key_from_base64(one["id"].string(), "id"))];
        player.name = one["name"].string();
        player.group = group_in(one);
        if (const auto psk = one.find("psk")) player.psk = key_from_base64(psk->string(), "psk");
        player.left = GroupId::read(one, "left");
    }
    return players;
}

GroupPlayback read_group_playback(Json json) {
    const auto* state =
        std::find(kStoredStates.begin(), kStoredStates.end(), json["state"].string());
    if (state == kStoredStates.end()) throw BadInput{"state is not known"};
    // Formats 1 and 2 did not tell a queue that had ended from one that was never played.
    const QueuePosition place = read_place(json);
    return {place, static_cast<Transport::State>(state - kStoredStates.begin()),
            json.has("finished") ? json["finished"].boolean() : place.id == 0};
}

StoredPlayback read_playback(Json json) {
    const GroupId target = group_in(json);
    if (json["version"].integer() == 1) return {target, {{target, read_group_playback(json)}}};
    StoredPlayback playback{target};
    for (const Json one : json["groups"].array())
        playback.groups[group_in(one)] = read_group_playback(one);
    return playback;
}

JsonObject write_playback(const StoredPlayback& playback, std::int64_t serial) {
    std::vector<JsonObject> groups;
    for (const auto& [group, one] : playback.groups) {
        groups.emplace_back(write_place(one.place))
            .string("group_id", group.text())
            .boolean("finished", one.finished)
            .string("state", kStoredStates[static_cast<std::size_t>(one.state)]);
    }
    return StateFiles::versioned(kServerStateFormat)
        .integer("serial", serial)
        .string("group_id", playback.target.text())
        .objects("groups", groups);
}

LiveRoutes read_routes(Json json) {
    LiveRoutes routes;
    for (const Json input : json["inputs"].array()) {
        auto& groups = routes[std::string{input["input"].string()}];
        for (const Json one : input["groups"].array())
            groups[group_in(one)] = one["takes_over"].boolean();
    }
    return routes;
}

}  // namespace

ServerStore::ServerStore(std::filesystem::path folder, std::function<void()> on_trouble)
    : folder_{std::move(folder)}, files_{folder_, kServerStateFormat} {
    files_.on_failure_changed = std::move(on_trouble);
    const auto found =
        files_.load(kServerFile, [&](Json json) { identity_ = read_identity(json, "server_id"); });
    files_.load(kPlayersFile, [&](Json json) {
        players_ = read_players(json);
        if (const auto spent = json.find("spent_approvals")) {
            for (const Json one : spent->array()) spent_.emplace(one.string());
        }
    });
    files_.load(kLiveFile, [&](Json json) { routes_ = read_routes(json); });
    load_playback();
    if (found == StateFiles::Loaded::whole) return;
    identity_ = KeyPair::generate();
    log::info("made a new identity: players will see this as a new server");
    files_.save(kServerFile, write_identity(identity_, "server_id"));
}

const KnownPlayer* ServerStore::find(const std::string& id) const noexcept {
    const auto found = players_.find(id);
    return found == players_.end() ? nullptr : &found->second;
}

void ServerStore::keep(const std::string& id, const KnownPlayer& player) {
    is_promised_ = true;
    if (const KnownPlayer* known = find(id); known != nullptr && *known == player) return;
    players_[id] = player;
    save_players();
}

void ServerStore::forget(const std::string& id) {
    is_promised_ = true;
    if (players_.erase(id) > 0) save_players();
}

void ServerStore::save_players(StateFiles::OnSaved on_saved) {
    std::vector<JsonObject> all;
    for (const auto& [id, player] : players_) {
        JsonObject& json = all.emplace_back()
                               .string("id", id)
                               .string("name", player.name)
                               .string("group_id", player.group.text());
        if (player.psk) json.string("psk", to_base64url(*player.psk));
        if (player.left) json.string("left_id", player.left->text());
    }
    files_.save(kPlayersFile,
                StateFiles::versioned(kServerStateFormat)
                    .objects("players", all)
                    .strings("spent_approvals", {spent_.begin(), spent_.end()}),
                std::move(on_saved));
}

void ServerStore::spend(const std::string& approval) {
    if (spent_.insert(approval).second) save_players();
}

void ServerStore::load_playback() {
    const auto read = [&](Json json) {
        playback_ = read_playback(json);
        if (const auto origin = json.find("origin")) earlier_digest_ = origin->string();
        if (const auto serial = json.find("serial"))
            playback_serial_ = serial->integer(0, INT64_MAX / 2);
    };
    const bool is_lost = files_.load(kPlaybackFile, read) != StateFiles::Loaded::whole;
    files_.load_hint(kPositionFile, [&](Json json) {
        if (is_lost || json["serial"].integer() >= playback_serial_) read(json);
        noted_ = true;
    });
    if (!is_lost) return;
    // The hint has the places, but the music may have been paused since it was written.
    for (auto& [id, group] : playback_.groups)
        group.state = std::min(group.state, Transport::State::paused);
}

void ServerStore::keep(const StoredPlayback& playback, Promise promise) {
    if (promise == Promise::lasting) is_promised_ = true;
    if (playback_ == playback && (!noted_ || promise == Promise::hint)) return;
    playback_ = playback;
    noted_ = promise == Promise::hint;
    if (!noted_) files_.save(kPlaybackFile, write_playback(playback, ++playback_serial_));
    // It is written in place, which a full disk still allows.
    files_.save_hint(kPositionFile, write_playback(playback, playback_serial_));
}

void ServerStore::renew_web_token() {
    is_promised_ = true;
    web_token_.renew();
}

void ServerStore::flush(const std::function<void(std::string)>& on_flushed) {
    files_.flush([this, on_flushed](bool saved) {
        if (saved) return on_flushed({});
        on_flushed(files_.failure() ? files_.failure().message() : "its file could not be read");
    });
}

void ServerStore::list_damage() {
    damage_.clear();
    for (const std::string& trouble : files_.troubles()) {
        log::warning("{}", trouble);
        if (trouble.starts_with((folder_ / "").native()))
            damage_.push_back(trouble.substr((folder_ / "").native().size()));
    }
}

std::vector<std::string> ServerStore::problems() const {
    std::vector<std::string> all = damage_;
    if (const std::error_code failure = files_.failure())
        all.push_back("the state cannot be stored: " + failure.message());
    return all;
}

void ServerStore::keep(LiveRoutes routes) {
    is_promised_ = true;
    if (routes_ == routes) return;
    routes_ = std::move(routes);
    std::vector<JsonObject> inputs;
    for (const auto& [key, groups] : routes_) {
        std::vector<JsonObject> all;
        for (const auto& [group, takes_over] : groups)
            all.emplace_back().string("group_id", group.text()).boolean("takes_over", takes_over);
        inputs.emplace_back().string("input", key).objects("groups", all);
    }
    files_.save(kLiveFile, StateFiles::versioned(kServerStateFormat).objects("inputs", inputs));
}

}  // namespace sendspind
