// The commands for players, groups and the server as a whole.

#include "base/refusal.hpp"
#include "server/api/api.hpp"
#include "server/api/records.hpp"

namespace sendspind {

namespace {

template <void (Players::*Action)(const std::string&)>
void act_on_player(Call& call) {
    (call.server.players().*Action)(call.arguments.text("player"));
}

void move_to_group(Call& call) {
    const std::string id = call.server.players().resolve(call.arguments.text("player"));
    call.server.house().move_player(id, call.arguments.text("group"));
}

void begin_pairing(Call& call) {
    const Record& given = call.arguments;
    call.results.add("id",
                     call.server.players().pair(given.text("player"), given.text("method"),
                                                given.has("secret") ? given.text("secret") : ""));
}

void find_group(Call& call) {
    const GroupId& id = call.server.house().resolve(call.arguments.text("name")).id();
    call.results.add("id", id.text()).add("path", object_path(id), Reach::bus);
}

void check_web_is_on(const Server& server) {
    if (server.web_links) return;
    throw Refusal{
        Refusal::Kind::not_supported,
        "the web remote is off; set web = 8930 in the server's configuration, and restart it"};
}

}  // namespace

std::vector<Command> house_commands() {
    using enum Access;
    return {
        {{"GetState", "GET /state", manage, "", "state:a{sv}"},
         [](Call& call) {
             const Record state = state_record(call.server);
             call.results = state;
             call.results.add("state", state, Reach::bus);
         }},
        {{"ListPlayers", "GET /players", look, "", "players:aa{sv}"},
         [](Call& call) { call.results.add("players", player_records(call.server)); }},
        {{"ListGroups", "GET /groups", look, "", "groups:aa{sv}"},
         [](Call& call) { call.results.add("groups", group_records(call.server)); }},
        {{"ListLiveInputs", "GET /live", look, "", "inputs:aa{sv}"},
         [](Call& call) { call.results.add("inputs", live_input_records(call.server)); }},
        {{"FindGroup", "GET /groups/find", look, "name:s", "path:o"}, find_group},
        {{"SetTarget", "POST /groups/target", manage, "group:s"},
         [](Call& call) {
             call.server.house().set_target(
                 call.server.house().resolve(call.arguments.text("group")));
         }},
        {{"Approve", "POST /players/approve", manage, "player:s"},
         act_on_player<&Players::approve>},
        {{"Forget", "POST /players/forget", manage, "player:s"}, act_on_player<&Players::forget>},
        {{"SetGroup", "POST /players/move", manage, "player:s group:s"}, move_to_group},
        {{"SetPlayerVolume", "POST /players/volume", manage, "player:s volume:u"},
         [](Call& call) {
             call.server.players().set_volume(call.arguments.text("player"),
                                              checked_volume(call.arguments.integer("volume")));
         }},
        {{"SetPlayerDelay", "POST /players/delay", manage, "player:s delay_ms:u"},
         [](Call& call) {
             call.server.players().set_delay(call.arguments.text("player"),
                                             call.arguments.integer("delay_ms"));
         }},
        {{"Pair", "POST /players/pair", manage, "player:s method:s secret:s", "id:s"},
         begin_pairing},
        {{"EnterCode", "POST /players/code", manage, "player:s code:s"},
         [](Call& call) {
             call.server.players().enter_code(call.arguments.text("player"),
                                              call.arguments.text("code"));
         }},
        {{"CancelPairing", "POST /players/cancel_pairing", manage, "player:s"},
         act_on_player<&Players::cancel_pairing>},
        {{"GetWebLinks", nullptr, local, "", "links:as"},
         [](Call& call) {
             check_web_is_on(call.server);
             call.results.add("links", call.server.web_links());
         }},
        {{"RenewWebToken", nullptr, local},
         [](Call& call) {
             check_web_is_on(call.server);
             call.server.renew_web_token();
         }},
    };
}

}  // namespace sendspind
