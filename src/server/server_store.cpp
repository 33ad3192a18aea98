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
constexpr const char* kWebFile = "web.json";
constexpr std::array kStoredStates{"stopped", "paused", "playing"};

std::map<std::string, KnownPlayer> read_players(Json json) {
    std::map<std::string, KnownPlayer> players;
    for (const Json one : json["players"].array()) {
        KnownPlayer& player = players[to_base64url(key_from_base64(one["id"].string(), "id"))];
        player.name = one["name"].string();
        player.group = GroupId::from_text(one["group"].string());
        if (const auto psk = one.find("psk")) player.psk = key_from_base64(psk->string(), "psk");
        if (const auto left = one.find("left")) player.left = GroupId::from_text(left->string());
    }
    return players;
}

GroupPlayback read_group_playback(Json json) {
    const auto* state =
        std::find(kStoredStates.begin(), kStoredStates.end(), json["state"].string());
    if (state == kStoredStates.end()) throw BadInput{"state is not known"};
    return {{static_cast<std::uint32_t>(json["passage"].integer(0, UINT32_MAX)),
             Duration{json["position"].integer(0, INT64_MAX / 2)}},
            static_cast<Transport::State>(state - kStoredStates.begin())};
}

StoredPlayback read_playback(Json json) {
    const GroupId target = GroupId::from_text(json["group"].string());
    if (json["version"].integer() == 1) return {target, "", {{target, read_group_playback(json)}}};
    StoredPlayback playback{target, std::string{json["origin"].string()}};
    for (const Json one : json["groups"].array())
        playback.groups[GroupId::from_text(one["group"].string())] = read_group_playback(one);
    return playback;
}

JsonObject write_playback(const StoredPlayback& playback, std::int64_t serial) {
    std::vector<JsonObject> groups;
    for (const auto& [group, one] : playback.groups) {
        groups.emplace_back()
            .string("group", group.text())
            .integer("passage", one.place.id)
            .integer("position", one.place.position.count())
            .string("state", kStoredStates[static_cast<std::size_t>(one.state)]);
    }
    return StateFiles::versioned(kServerStateFormat)
        .integer("serial", serial)
        .string("group", playback.target.text())
        .string("origin", playback.origin)
        .objects("groups", groups);
}

LiveRoutes read_routes(Json json) {
    LiveRoutes routes;
    for (const Json input : json["inputs"].array()) {
        auto& groups = routes[std::string{input["input"].string()}];
        for (const Json one : input["groups"].array())
            groups[GroupId::from_text(one["group"].string())] = one["takes_over"].boolean();
    }
    return routes;
}

}  // namespace

ServerStore::ServerStore(std::filesystem::path folder)
    : files_{std::move(folder), kServerStateFormat} {
    const auto found =
        files_.load(kServerFile, [&](Json json) { identity_ = read_identity(json, "server_id"); });
    files_.load(kPlayersFile, [&](Json json) {
        players_ = read_players(json);
        if (const auto spent = json.find("spent_approvals")) {
            for (const Json one : spent->array()) spent_.emplace(one.string());
        }
    });
    files_.load(kLiveFile, [&](Json json) { routes_ = read_routes(json); });
    files_.load(kWebFile, [&](Json json) {
        web_token_ = to_base64url(key_from_base64(json["token"].string(), "token"));
    });
    load_playback();
    queues_.emplace(files_, playback_.target);
    for (const std::string& trouble : files_.troubles()) log::warning("{}", trouble);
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
    if (const KnownPlayer* known = find(id); known != nullptr && *known == player) return;
    players_[id] = player;
    save_players();
}

void ServerStore::forget(const std::string& id) {
    if (players_.erase(id) > 0) save_players();
}

void ServerStore::save_players(StateFiles::OnSaved on_saved) {
    std::vector<JsonObject> all;
    for (const auto& [id, player] : players_) {
        JsonObject& json = all.emplace_back()
                               .string("id", id)
                               .string("name", player.name)
                               .string("group", player.group.text());
        if (player.psk) json.string("psk", to_base64url(*player.psk));
        if (player.left) json.string("left", player.left->text());
    }
    files_.save(kPlayersFile,
                StateFiles::versioned()
                    .objects("players", all)
                    .strings("spent_approvals", {spent_.begin(), spent_.end()}),
                std::move(on_saved));
}

void ServerStore::spend(const std::string& approval) {
    if (spent_.insert(approval).second) save_players();
}

void ServerStore::load_playback() {
    bool is_format_1 = true;
    files_.load(kPlaybackFile, [&](Json json) {
        playback_ = read_playback(json);
        is_format_1 = json["version"].integer() == 1;
        if (const auto serial = json.find("serial"))
            playback_serial_ = serial->integer(0, INT64_MAX / 2);
    });
    files_.load_hint(kPositionFile, [&](Json json) {
        if (json["serial"].integer() == playback_serial_) playback_ = read_playback(json);
        noted_ = true;
    });
    if (!is_format_1) return;
    // Format 1 has the origin with the queue, whose file is about to go.
    files_.load(kFormat1QueueFile, [&](Json json) {
        playback_.origin = json["origin"].string();
        files_.save(kPlaybackFile, write_playback(playback_, ++playback_serial_));
    });
}

void ServerStore::keep(const StoredPlayback& playback) {
    if (playback_ == playback && !noted_) return;
    playback_ = playback;
    noted_ = false;
    files_.save(kPlaybackFile, write_playback(playback, ++playback_serial_));
}

void ServerStore::note(const StoredPlayback& playback) {
    if (playback_ == playback) return;
    playback_ = playback;
    noted_ = true;
    files_.save_hint(kPositionFile, write_playback(playback, playback_serial_));
}

const std::string& ServerStore::web_token() {
    if (web_token_.empty()) renew_web_token();
    return web_token_;
}

void ServerStore::renew_web_token() {
    web_token_ = to_base64url(random_key());
    files_.save(kWebFile, StateFiles::versioned(kServerStateFormat).string("token", web_token_));
}

void ServerStore::keep(LiveRoutes routes) {
    if (routes_ == routes) return;
    routes_ = std::move(routes);
    std::vector<JsonObject> inputs;
    for (const auto& [key, groups] : routes_) {
        std::vector<JsonObject> all;
        for (const auto& [group, takes_over] : groups)
            all.emplace_back().string("group", group.text()).boolean("takes_over", takes_over);
        inputs.emplace_back().string("input", key).objects("groups", all);
    }
    files_.save(kLiveFile, StateFiles::versioned(kServerStateFormat).objects("inputs", inputs));
}

}  // namespace sendspind
