#include "player/room.hpp"
#include "server/server.hpp"
#include "simulated/simulated_loop.hpp"
#include "support/checks.hpp"
#include "support/state_folder.hpp"

namespace sendspind {
namespace {

/// Our server with an empty queue, and rooms that dial it.
struct ServerWithRooms : SimulatedLoop {
    struct Joined {
        StateFolder folder;
        std::optional<Room> room;
    };

    Room& join(const std::string& name, int volume = 20) {
        Joined& joined = rooms.emplace_back();
        Room& room = joined.room.emplace(
            loop, RoomConfig{.name = name,
                             .network = {.server = Url{"127.0.0.1", clients.port()}, .mdns = false},
                             .output = {.kind = OutputSettings::Kind::null},
                             .idle_release = 0s,
                             .volume = {.initial = volume},
                             .state_folder = joined.folder.path});
        REQUIRE(becomes([&] { return !status_of(room).state.empty(); }));
        if (name == "Porch") return room;
        if (status_of(room).trust == "unapproved") clients.approve(room.snapshot().id);
        REQUIRE(becomes([&] { return status_of(room).state == "ready"; }));
        return room;
    }
    [[nodiscard]] PlayerStatus status_of(const Room& room) const {
        const auto all = clients.statuses();
        const auto found = std::ranges::find(all, room.snapshot().id, &PlayerStatus::id);
        return found != all.end() ? *found : PlayerStatus{};
    }
    bool joins_group(const Room& room, const std::string& name) {
        return becomes(
            [&] { return room.snapshot().group.name == name && status_of(room).group == name; });
    }

    StateFolder folder;
    Server server{loop,
                  {.clients = {"House", {"127.0.0.1", 0, false}, {"den", "Kitchen"}},
                   .state_folder = folder.path}};
    ClientList& clients = server.clients();
    std::list<Joined> rooms;
};

}  // namespace

TEST_CASE_FIXTURE(ServerWithRooms, "a player has roles from its approval until it is forgotten") {
    const Room& porch = join("Porch");
    run_for(1min);
    CHECK((porch.snapshot().connection == ConnectionState::connected));
    CHECK(status_of(porch).problem.starts_with("it is not approved"));
    CHECK_THROWS_AS(clients.set_group("Porch", "Garden"), Refusal);

    clients.approve("porch");
    CHECK(becomes([&] { return status_of(porch).state == "ready"; }));
    clients.forget("Porch");
    CHECK(becomes([&] { return porch.snapshot().connection == ConnectionState::connected; }));
    CHECK(status_of(porch).trust == "unapproved");
}

TEST_CASE_FIXTURE(ServerWithRooms, "an approved player stays listed while it is away") {
    join("Den");
    join("Porch");
    rooms.clear();
    REQUIRE(becomes([&] {
        return clients.statuses().size() == 1 && clients.statuses()[0].state == "offline";
    }));
    CHECK(clients.statuses()[0].name == "Den");
    CHECK_THROWS_WITH(clients.set_player_volume("Den", 5), "\"Den\" is not connected");
}

TEST_CASE_FIXTURE(ServerWithRooms, "a name that two players have is refused, and an id serves") {
    const Room& first = join("Den");
    const Room& second = join("Den");
    check_refused([&] { clients.set_group("Den", "Up"); }, "2 players are named");
    CHECK_THROWS_AS(clients.set_group(first.snapshot().id.substr(0, 5), "Up"), Refusal);
    clients.set_group(first.snapshot().id.substr(0, 6), "Up");
    CHECK(joins_group(first, "Up"));
    CHECK(second.snapshot().group.name == "House");
}

TEST_CASE_FIXTURE(ServerWithRooms, "a player that leaves its group can switch back to it") {
    Room& den = join("Den");
    clients.set_group("Den", "Up");
    REQUIRE(joins_group(den, "Up"));
    den.leave_group();
    CHECK(joins_group(den, "Den"));
    den.command({"switch"});
    CHECK(joins_group(den, "Up"));
    clients.set_group("Den", "");
    CHECK(joins_group(den, "House"));
}

TEST_CASE_FIXTURE(ServerWithRooms, "a group's volume moves its members together, and no others") {
    const Room& den = join("Den", 10);
    const Room& kitchen = join("Kitchen", 50);
    const Room& other = join("Den", 30);
    clients.set_group(other.snapshot().id, "Up");
    CHECK(server.snapshot(server.groups().target()).group_volume.volume == 30);
    server.groups().target().set_volume(90);
    run_for(1s);
    CHECK(den.snapshot().player.volume == 80);
    CHECK(kitchen.snapshot().player.volume == 100);
    CHECK(other.snapshot().player.volume == 30);
}

}  // namespace sendspind
