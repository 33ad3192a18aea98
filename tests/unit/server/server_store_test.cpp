#include "server/server_store.hpp"

#include <fstream>
#include <random>

#include "base/system/file.hpp"
#include "crypto/base64.hpp"
#include "support/fake_source.hpp"
#include "support/state_folder.hpp"

namespace sendspind {

namespace {

const GroupId garden = GroupId::named("Garden");

/// What both samples hold.
void check_sample(ServerStore& store) {
    PlayQueue queue = store.queues().take(garden);
    const std::string porch = to_base64url(Key{3});
    CHECK(to_base64url(store.identity().public_key).starts_with("3p7bfXt9wbTT"));
    CHECK(store.players() == std::map<std::string, KnownPlayer>{
                                 {"hSDwCYkwp1R0i33ctD73Wg2_Og0mOBr066SpjqqbTmo", {"Den", Key{2}}},
                                 {porch, {"Porch", {}, GroupId::solo(porch), garden}}});
    CHECK((store.playback().target == garden && store.playback().origin == "abc"));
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

/// The main group's queue, with each edit stored.
struct StoredQueue {
    explicit StoredQueue(const std::filesystem::path& folder)
        : store{folder}, queue{store.queues().take({})} {
        queue.on_edit = [this](const JsonObject& edit) { store.queues().record({}, queue, edit); };
    }
    void add(std::size_t count) {
        queue.add(passages_of(std::vector<std::string>(count, "/a.flac")));
    }

    ServerStore store;
    PlayQueue queue;
};

}  // namespace

TEST_CASE_FIXTURE(StateFolder, "the server's format 1 opens whole, and again once it is migrated") {
    std::filesystem::copy(kStateSample / "server", path);
    for (int start = 0; start < 3; ++start) {
        ServerStore store{path};
        check_sample(store);
    }
    CHECK(!exists(path / "queue.json"));
}

TEST_CASE_FIXTURE(StateFolder, "the server's format 2 opens whole") {
    std::filesystem::copy(SENDSPIND_TESTS "/state-2/server", path);
    ServerStore store{path};
    check_sample(store);
    const PlayQueue main = store.queues().take({});
    CHECK(ids_of(main) == std::vector<std::uint32_t>{5, 3, 4, 1});
    CHECK(store.playback().groups.at({}) == GroupPlayback{{3, 61s}, Transport::State::playing});
    CHECK(store.routes() == LiveRoutes{{"fifo:Spotify", {{{}, false}, {garden, true}}}});
    CHECK((store.is_spent("den") && !store.is_spent("porch")));
}

TEST_CASE_FIXTURE(StateFolder, "after any edits, the queue that is read back is the same") {
    std::mt19937 random{1};
    std::vector<std::uint32_t> expected;
    for (int start = 0; start < 8; ++start) {
        StoredQueue stored{path};
        PlayQueue& queue = stored.queue;
        REQUIRE(ids_of(queue) == expected);
        for (int edit = 0; edit < 300; ++edit) {
            stored.add(2);
            const std::uint32_t id = queue.id_at(random() % queue.size());
            const auto choice = random() % 100;
            if (choice < 40) queue.move(id, random() % queue.size());
            if (choice >= 40 && choice < 80) queue.remove(id);
            if (choice >= 80 && choice < 90) queue.set_shuffled(!queue.shuffled(), id);
            if (choice >= 90 && choice < 99) queue.shuffle_last(5);
            if (choice == 99) queue.clear();
        }
        expected = ids_of(queue);
    }
}

TEST_CASE_FIXTURE(StateFolder, "an edit of a long queue adds a few bytes to its file") {
    StoredQueue{path}.add(20'000);
    const std::string before = read_file(path / "queue-1.jsonl").value();
    StoredQueue{path}.queue.set_repeat(Repeat::all);
    StoredQueue{path}.queue.set_shuffled(true, 0);
    const std::string after = read_file(path / "queue-1.jsonl").value();
    CHECK(after.starts_with(before));
    CHECK(after.size() - before.size() < 120);
    CHECK(StoredQueue{path}.queue.repeat() == Repeat::all);
}

TEST_CASE_FIXTURE(StateFolder, "a power cut within an edit loses only that edit") {
    StoredQueue{path}.add(3);
    std::ofstream{path / "queue-1.jsonl", std::ios::app} << R"({"edit":"remove","i)";
    StoredQueue{path}.add(1);
    CHECK(ids_of(StoredQueue{path}.queue) == std::vector<std::uint32_t>{1, 2, 3, 4});
}

TEST_CASE_FIXTURE(StateFolder, "playing on touches no file that is synced, and is read back") {
    const auto at = [](Duration position) {
        return StoredPlayback{{}, "", {{{}, {{1, position}, Transport::State::playing}}}};
    };
    ServerStore{path}.keep(at(1s));
    const auto kept = read_file(path / "playback.json");
    ServerStore{path}.note(at(6s));
    CHECK(read_file(path / "playback.json") == kept);
    CHECK(ServerStore{path}.playback() == at(6s));
    ServerStore{path}.keep(at(2s));
    CHECK(ServerStore{path}.playback() == at(2s));
}

}  // namespace sendspind
