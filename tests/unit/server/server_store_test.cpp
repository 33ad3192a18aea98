#include "server/server_store.hpp"

#include <fstream>
#include <random>

#include "base/system/file.hpp"
#include "crypto/base64.hpp"
#include "server/queue/queue_files.hpp"
#include "support/fake_source.hpp"
#include "support/state_folder.hpp"

namespace sendspind {

namespace {

const GroupId garden = GroupId::named("Garden");

constexpr auto kRefuse = QueueFiles::IfDiskFails::refuse;

/// All that a start reads.
struct Opened {
    explicit Opened(const std::filesystem::path& folder)
        : store{folder}, files{folder, {store.playback().target, store.earlier_digest()}} {}

    [[nodiscard]] PlayQueue queue(const GroupId& group = {}) const {
        const std::vector<StoredQueue> all = files.all();
        const auto found = std::ranges::find(all, group, &StoredQueue::group);
        return found != all.end() ? found->queue : PlayQueue{};
    }
    void edit(const QueueFiles::Edit& edit) { files.edit({}, edit, kRefuse); }
    void add(std::size_t count) {
        edit([&](PlayQueue& queue) {
            queue.add(passages_of(std::vector<std::string>(count, "/a.flac")));
        });
    }

    ServerStore store;
    QueueFiles files;
};

/// What every sample holds.
void check_sample(const Opened& opened) {
    const ServerStore& store = opened.store;
    PlayQueue queue = opened.queue(garden);
    const std::string porch = to_base64url(Key{3});
    CHECK(to_base64url(store.identity().public_key).starts_with("3p7bfXt9wbTT"));
    CHECK(store.players() == std::map<std::string, KnownPlayer>{
                                 {"hSDwCYkwp1R0i33ctD73Wg2_Og0mOBr066SpjqqbTmo", {"Den", Key{2}}},
                                 {porch, {"Porch", {}, GroupId::room(porch), garden}}});
    CHECK((store.playback().target == garden && queue.paths().digest == "abc"));
    CHECK(store.playback().groups.at(garden) ==
          GroupPlayback{{7, 3250ms}, Transport::State::paused});
    CHECK((queue.repeat() == Repeat::all && queue.shuffled() && queue.id_at(0) == 7));

    const Timing& points = queue.at(7).timing;
    CHECK((points.start == 1500ms && points.end == 9s && points.lead_in == 2s &&
           points.lead_out == 8s));
    CHECK((points.fade_in == 2500ms && points.fade_out == 7s));
    CHECK((points.fade_in_curve == Curve::s_curve && points.fade_out_curve == Curve::exponential));
    queue.set_shuffled(false, 0);
    CHECK(queue.at(queue.id_at(0)).path == "/music/caf\xe9.mp3");
    CHECK(queue.add(passages_of({"/new"}))[0] == 10);
}

std::vector<std::uint32_t> ids_of(const PlayQueue& queue) {
    std::vector<std::uint32_t> ids(queue.size());
    for (std::size_t place = 0; place < ids.size(); ++place) ids[place] = queue.id_at(place);
    return ids;
}

/// What the samples of several groups hold besides.
void check_house_sample(const Opened& opened) {
    const ServerStore& store = opened.store;
    check_sample(opened);
    CHECK(ids_of(opened.queue()) == std::vector<std::uint32_t>{5, 3, 4, 1});
    CHECK(store.playback().groups.at({}) == GroupPlayback{{3, 61s}, Transport::State::playing});
    CHECK(store.routes() == LiveRoutes{{"fifo:Spotify", {{{}, false}, {garden, true}}}});
    CHECK((store.is_spent("den") && !store.is_spent("porch")));
}

/// Has each file but the queues written anew.
void save_all(ServerStore& store) {
    store.save_players();
    store.keep(store.playback(), ServerStore::Promise::synced);
    const LiveRoutes routes = store.routes();
    store.keep(LiveRoutes{});
    store.keep(routes);
}

}  // namespace

TEST_CASE_FIXTURE(StateFolder, "the server's format 1 opens whole, and again once it is migrated") {
    std::filesystem::copy(kStateSample / "server", path);
    for (int start = 0; start < 3; ++start) {
        Opened opened{path};
        check_sample(opened);
        save_all(opened.store);
    }
    CHECK(!exists(path / "queue.json"));
}

TEST_CASE_FIXTURE(StateFolder, "the server's format 2 opens whole, and again once it is migrated") {
    std::filesystem::copy(SENDSPIND_TESTS "/state-2/server", path);
    for (int start = 0; start < 3; ++start) {
        Opened opened{path};
        check_house_sample(opened);
        save_all(opened.store);
    }
}

TEST_CASE_FIXTURE(StateFolder,
                  "of two files that format 2 has left for a group, the full one counts") {
    std::filesystem::copy(SENDSPIND_TESTS "/state-2/server", path);
    std::ofstream{path / "queue-3.jsonl"} << "{\"version\":2}\n"
                                             R"({"edit":"group","group":""})"
                                             "\n";
    check_house_sample(Opened{path});
    check_house_sample(Opened{path});
}

TEST_CASE_FIXTURE(StateFolder, "the server's format 3 opens whole") {
    std::filesystem::copy(SENDSPIND_TESTS "/state-3/server", path);
    Opened opened{path};
    check_house_sample(opened);
    const StoredQueue undone = opened.files.undo(garden, {});
    CHECK(undone.queue.at(2).path == "/music/before.flac");
    CHECK(undone.place == QueuePosition{2, 5s});
}

TEST_CASE("a group's id is read back from its text, and from nothing else") {
    for (const GroupId& id : {GroupId{}, GroupId::named("main"), GroupId::named("K\u00fcche_2 %41"),
                              GroupId::room("a-b_c", 2)})
        CHECK(GroupId::parse(id.text()) == id);
    for (const char* text :
         {"", "Patio", "group_", "my_room", "group_a b", "room_a_zz", "group__ff"})
        CHECK(!GroupId::parse(text));
}

TEST_CASE_FIXTURE(StateFolder, "after any edits, the queue that is read back is the same") {
    std::mt19937 random{1};
    std::vector<std::uint32_t> expected;
    const auto edit_at_random = [&](PlayQueue& queue) {
        queue.add(passages_of({"/a", "/b"}));
        const std::uint32_t id = queue.id_at(random() % queue.size());
        const auto choice = random() % 100;
        if (choice < 30) queue.move(id, random() % queue.size());
        if (choice >= 30 && choice < 40) queue.move_last(2, random() % (queue.size() - 1));
        if (choice >= 40 && choice < 80) queue.remove(id);
        if (choice >= 80 && choice < 90) queue.set_shuffled(!queue.shuffled(), id);
        if (choice >= 90 && choice < 99) queue.shuffle_last(5);
        if (choice == 99) queue.clear();
    };
    for (int start = 0; start < 8; ++start) {
        Opened opened{path};
        REQUIRE(ids_of(opened.queue()) == expected);
        for (int edit = 0; edit < 30; ++edit) {
            opened.edit([&](PlayQueue& queue) {
                for (int i = 0; i < 10; ++i) edit_at_random(queue);
            });
        }
        expected = ids_of(opened.queue());
        if (start % 2 == 0) continue;
        opened.files.replace(
            {}, {}, [](PlayQueue&) {}, kRefuse);
        opened.files.undo({}, {});
    }
}

TEST_CASE_FIXTURE(StateFolder, "an edit of a long queue adds a few bytes to its file") {
    Opened{path}.add(20'000);
    const std::string before = read_file(path / "queue-1.jsonl").value();
    Opened{path}.edit([](PlayQueue& queue) { queue.set_repeat(Repeat::all); });
    Opened{path}.edit([](PlayQueue& queue) { queue.set_shuffled(true, 0); });
    const std::string after = read_file(path / "queue-1.jsonl").value();
    CHECK(after.starts_with(before));
    CHECK(after.size() - before.size() < 120);
    CHECK(Opened{path}.queue().repeat() == Repeat::all);
}

TEST_CASE_FIXTURE(StateFolder, "a queue's file does not grow with its history") {
    Opened opened{path};
    for (int round = 0; round < 12; ++round) {
        opened.edit([](PlayQueue& queue) {
            for (int i = 0; i < 1000; ++i) queue.remove(queue.add(passages_of({"/a.flac"}))[0]);
        });
    }
    CHECK(file_size(path / "queue-1.jsonl") < 300'000);
}

TEST_CASE_FIXTURE(StateFolder, "all queues together take only so much memory") {
    const auto fill = [](PlayQueue& queue) {
        const auto labels = std::make_shared<Track>(Track{.title = std::string(1 << 20, 'a')});
        queue.add(std::vector<Passage>(130, {.path = "/a", .labels = labels}));
    };
    CHECK_THROWS_WITH(Opened{path}.files.replace({}, {}, fill, kRefuse),
                      "all queues together may take 128 MB: clear another one first");
}

TEST_CASE_FIXTURE(StateFolder, "a power cut within an edit loses only that edit") {
    Opened{path}.add(3);
    std::ofstream{path / "queue-1.jsonl", std::ios::app} << R"({"edit":"remove","i)";
    Opened{path}.add(1);
    CHECK(ids_of(Opened{path}.queue()) == std::vector<std::uint32_t>{1, 2, 3, 4});
}

TEST_CASE_FIXTURE(StateFolder,
                  "a file that has lost its end costs at most one passage, and is kept") {
    Opened{path}.add(3);
    const std::string whole = read_file(path / "queue-1.jsonl").value();
    for (const std::size_t cut : {1, 5}) {
        write_file_atomically(path / "queue-1.jsonl", whole.substr(0, whole.size() - cut));
        CHECK(Opened{path}.queue().size() == (cut == 1 ? 3 : 2));
    }
    CHECK(exists(path / "queue-1.jsonl.damaged"));
}

TEST_CASE_FIXTURE(StateFolder, "a queue that could not be read at one start is there at the next") {
    std::string name = "queue-1.jsonl";
    SUBCASE("as a journal") {
        Opened{path}.add(2);
    }
    SUBCASE("in format 1") {
        copy_file(kStateSample / "server/queue.json", path / (name = "queue.json"));
    }
    rename(path / name, path / "away");
    create_directory(path / name);
    Opened{path}.add(1);
    CHECK(Opened{path}.files.problems().size() == 1);
    remove(path / name);
    rename(path / "away", path / name);
    for (int start = 0; start < 2; ++start) {
        const std::vector<StoredQueue> all = Opened{path}.files.all();
        REQUIRE(all.size() == 2);
        CHECK(all[0].queue.size() == 1);
        CHECK((all[1].queue.size() == 2 && all[1].group.key.starts_with("Recovered")));
    }
}

TEST_CASE_FIXTURE(StateFolder, "a file that a power cut has kept from being removed is no queue") {
    const auto replace = [&] {
        Opened{path}.files.replace(
            {}, {}, [](PlayQueue& queue) { queue.add(passages_of({"/b"})); }, kRefuse);
    };
    Opened{path}.add(3);
    replace();
    copy_file(path / "queue-1.jsonl", path / "kept");
    replace();
    REQUIRE(!exists(path / "queue-1.jsonl"));
    rename(path / "kept", path / "queue-1.jsonl");
    CHECK(Opened{path}.files.all().size() == 1);
    CHECK(!exists(path / "queue-1.jsonl"));
}

TEST_CASE_FIXTURE(StateFolder, "a queue with no place in format 2 has played to its end") {
    std::ofstream{path / "playback.json"}
        << R"({"version":2,"serial":1,"group":"","origin":"","groups":[
        {"group":"","passage":0,"position":0,"state":"stopped"}]})";
    CHECK(ServerStore{path}.playback().groups.at({}).finished);
}

TEST_CASE_FIXTURE(StateFolder, "a pause is kept though no new file can be made") {
    const auto in_state = [](Transport::State state) {
        return StoredPlayback{{}, {{{}, {{1, 1s}, state}}}};
    };
    ServerStore{path}.keep(in_state(Transport::State::playing), ServerStore::Promise::synced);
    create_directories(path / "playback.json.new/in the way");
    ServerStore{path}.keep(in_state(Transport::State::paused), ServerStore::Promise::synced);
    CHECK(ServerStore{path}.playback() == in_state(Transport::State::paused));
}

TEST_CASE_FIXTURE(StateFolder, "playing on touches no file that is synced, and is read back") {
    const auto at = [](Duration position) {
        return StoredPlayback{{}, {{{}, {{1, position}, Transport::State::playing}}}};
    };
    ServerStore{path}.keep(at(1s), ServerStore::Promise::synced);
    const auto kept = read_file(path / "playback.json");
    ServerStore{path}.keep(at(6s), ServerStore::Promise::hint);
    CHECK(read_file(path / "playback.json") == kept);
    CHECK(ServerStore{path}.playback() == at(6s));
    ServerStore{path}.keep(at(2s), ServerStore::Promise::synced);
    CHECK(ServerStore{path}.playback() == at(2s));
}

}  // namespace sendspind
