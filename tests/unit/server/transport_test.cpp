#include "server/stream/transport.hpp"

#include <random>

#include "support/checks.hpp"
#include "support/fake_source.hpp"

namespace sendspind {
namespace {

using TransportState = Transport::State;

/// A transport on a simulated clock, with a player that takes each chunk as it becomes due.
struct SimulatedGroup : Transport::Listener {
    explicit SimulatedGroup(Duration overlap = 0s)
        : transport{
              {.fades = {overlap, Curve::linear}, .prefetch = 2s}, queue, disk.opener(), *this} {
        queue.add(passages_of({"/1", "/2", "/3"}));
        transport.set_requirements(BufferRequirements{200ms, 100ms}, now);
    }

    void run(Duration length) {
        for (const ServerTime end = now + length; now < end; now += 10ms) {
            while (update_due <= now) {
                update_due = ServerTime::max();
                const auto next = transport.update(now);
                update_due = std::min(update_due, next.value_or(update_due));
                decode();
            }
            listen();
        }
    }
    void decode() {
        for (const auto& buffer : transport.prefetched()) {
            if (disk_hangs || !buffer->needs_work()) continue;
            decode_fully(*buffer);
            update_due = now;
        }
    }
    void listen() {
        const auto as_it_is = [](int rate) { return AudioFormat{Codec::pcm, rate, 32, 2}; };
        while (const auto found = transport.timeline().peek(cursor, as_it_is, {})) {
            if (found->chunk.start > now + 10ms) return;
            std::vector<Frame> frames(found->chunk.data.size() / sizeof(Frame));
            std::memcpy(frames.data(), found->chunk.data.data(), found->chunk.data.size());
            heard.insert(heard.end(), frames.begin(), frames.end());
            if (heard_until && std::chrono::abs(found->chunk.start - *heard_until) > 1us) ++gaps;
            heard_until = found->chunk.end;
            cursor.pass(found->chunk);
        }
    }
    /// The level of each passage that was heard, in order.
    [[nodiscard]] std::vector<int> passages_heard() const {
        std::vector<int> levels;
        for (const Frame& frame : heard) {
            if (frame.left == 0) levels.push_back(frame.right / 1000);
        }
        return levels;
    }
    void edited(std::uint32_t successor = 0) { transport.on_edit(successor, now); }
    [[nodiscard]] QueuePosition place() const { return transport.place(now); }

    void on_update_due() override { update_due = now; }
    void on_cut() override {
        ++cuts;
        cursor = {};
        heard_until.reset();
    }
    void on_splice(ServerTime) override {
        ++splices;
        cursor.section = 0;
    }
    void on_audio() override {}
    void on_transport() override {}
    void on_skipped(const Passage& passage, const std::string&) override {
        skipped.push_back(passage.id);
    }

    FakeDisk disk{{{"/1", {10s, 1000}}, {"/2", {10s, 2000}}, {"/3", {10s, 3000}}}};
    bool disk_hangs = false;
    ServerTime now{1000s};
    ServerTime update_due = ServerTime::max();
    PlayQueue queue;
    Transport transport;

    Timeline::Cursor cursor;
    std::vector<Frame> heard;
    std::optional<ServerTime> heard_until;
    int gaps = 0;
    int cuts = 0;
    int splices = 0;
    std::vector<std::uint32_t> skipped;
};

using Levels = std::vector<int>;

}  // namespace

TEST_CASE_FIXTURE(SimulatedGroup, "a queue plays through with no gap, and then stops") {
    transport.play(now);
    run(15s);
    CHECK((place() == QueuePosition{2, 4760ms}));  // after the players' lead and the sending time
    run(20s);
    CHECK(heard.size() == 30 * 8000);
    CHECK(passages_heard() == Levels{1, 2, 3});
    CHECK(gaps == 0);
    CHECK((transport.state() == TransportState::stopped && place().id == 0));
}

TEST_CASE_FIXTURE(SimulatedGroup, "a pause keeps the position that was heard, not what was mixed") {
    transport.play(now);
    run(3240ms);
    transport.pause(now);
    run(1min);
    CHECK((place() == QueuePosition{1, 3s}));
    heard.clear();
    transport.play(now);
    run(1s);
    CHECK(heard.at(0).left == 3 * 8000);
}

TEST_CASE_FIXTURE(SimulatedGroup, "with no player the position stands still") {
    transport.play(now);
    run(2240ms);
    transport.set_requirements(std::nullopt, now);
    run(1min);
    CHECK((transport.state() == TransportState::playing && place() == QueuePosition{1, 2s}));
    transport.set_requirements(BufferRequirements{}, now);
    run(1540ms);  // half a second is left for other players to join
    CHECK((place() == QueuePosition{1, 3s}));
}

TEST_CASE_FIXTURE(SimulatedGroup, "repeat plays a passage again, or the queue") {
    transport.go_to({3}, now);
    transport.play(now);
    SUBCASE("one") {
        queue.set_repeat(Repeat::one);
        edited();
        run(25s);
        CHECK(passages_heard() == Levels{3, 3, 3});
    }
    SUBCASE("all") {
        queue.set_repeat(Repeat::all);
        edited();
        run(25s);
        CHECK(passages_heard() == Levels{3, 1, 2});
    }
    CHECK(gaps == 0);
}

TEST_CASE("an edit that reaches into what is mixed sounds as if it had been made before") {
    for (const Duration overlap : {0s, 2s}) {
        SimulatedGroup planned{overlap};
        planned.queue.remove(2);
        planned.transport.play(planned.now);
        planned.run(30s);
        for (const Duration after : {2s, 7s}) {
            SimulatedGroup group{overlap};
            group.transport.play(group.now);
            group.run(after);
            const int cuts = group.cuts;
            group.queue.remove(2);
            group.edited();
            group.run(30s);
            CHECK(group.heard == planned.heard);
            CHECK(group.splices == (after == 7s ? 1 : 0));
            CHECK((group.cuts == cuts + 1 && group.gaps == 0));  // the one cut is the queue's end
        }
    }
}

TEST_CASE_FIXTURE(SimulatedGroup, "an edit that is too late for the players still takes effect") {
    transport.play(now);
    run(10s);
    queue.remove(2);
    edited();
    run(30s);
    CHECK(passages_heard() == Levels{1, 3});
    CHECK(splices == 0);
}

TEST_CASE_FIXTURE(SimulatedGroup, "a passage that is added in the last seconds follows at once") {
    transport.go_to({3}, now);
    transport.play(now);
    run(9s);
    queue.add(passages_of({"/1"}));
    edited();
    run(15s);
    CHECK(passages_heard() == Levels{3, 1});
    CHECK(gaps == 0);
}

TEST_CASE_FIXTURE(SimulatedGroup, "removing what is heard goes on with its successor") {
    transport.play(now);
    run(2s);
    queue.remove(1);
    edited(2);
    run(1s);
    CHECK(passages_heard() == Levels{1, 2});
}

TEST_CASE_FIXTURE(SimulatedGroup, "a file that is missing or damaged costs only itself") {
    disk["/1"].damaged_from = 6s;
    disk.erase("/2");
    transport.play(now);
    run(20s);
    CHECK(heard.size() == 16 * 8000);
    CHECK(skipped == std::vector<std::uint32_t>{2});
    CHECK(gaps == 0);
}

TEST_CASE_FIXTURE(SimulatedGroup, "when the disk has gone it pauses, and keeps its position") {
    const FakeDisk files = std::exchange(disk, {});
    transport.go_to({1, 4s}, now);
    transport.play(now);
    run(1s);
    CHECK((transport.state() == TransportState::paused && place() == QueuePosition{1, 4s}));
    disk = files;
    transport.play(now);
    run(1s);
    CHECK(heard.at(0).left == 4 * 8000);
}

TEST_CASE_FIXTURE(SimulatedGroup, "a slow disk makes one pause, and no frame is lost") {
    disk["/1"].length = 30s;
    transport.play(now);
    run(1s);
    disk_hangs = true;
    run(20s);
    CHECK(transport.buffering());
    CHECK((transport.buffers().at(0).state == BufferState::exhausted));
    CHECK((place().position == duration_of(frames(heard.size()), 8000)));
    disk_hangs = false;
    run(50s);
    CHECK(heard.size() == 50 * 8000);
    CHECK(gaps == 1);
}

TEST_CASE("a pause within a crossfade resumes with the same samples") {
    SimulatedGroup unbroken{4s};
    unbroken.transport.play(unbroken.now);
    unbroken.run(12s);

    SimulatedGroup paused{4s};
    paused.transport.play(paused.now);
    paused.run(7240ms);
    REQUIRE((paused.place() == QueuePosition{2, 1s}));
    paused.transport.pause(paused.now);
    paused.run(1s);
    paused.heard.clear();
    paused.transport.play(paused.now);
    paused.run(5s);
    const auto same = [](Frame a, Frame b) { return a.left == b.left && a.right == b.right; };
    CHECK(std::ranges::equal(std::span{paused.heard}.first(32'000),
                             std::span{unbroken.heard}.subspan(7 * 8000, 32'000), same));
}

// The transport asserts its own invariants after each of these steps.
TEST_CASE("after any history of commands, edits and faults, the queue plays") {
    for (unsigned seed = 0; seed < 60; ++seed) {
        CAPTURE(seed);
        std::mt19937 random{seed};
        SimulatedGroup group{seed % 3 * 1s};
        group.disk = {{{"/1", {3s, 1000, 4000}},
                       {"/2", {200ms, 2000, 4000}},
                       {"/3", {7s, 3000}},
                       {"/4", {4s, 4000, 4000, 1s}}}};
        Transport& transport = group.transport;
        PlayQueue& queue = group.queue;
        const auto any_id = [&] { return queue.id_at(random() % queue.size()); };
        const std::vector<std::function<void()>> actions{
            [&] { transport.play(group.now); },
            [&] { transport.play(group.now); },
            [&] { transport.pause(group.now); },
            [&] { transport.stop(group.now); },
            [&] {
                transport.go_to({any_id(), random() % 3000 * 1ms}, group.now);
            },
            [&] { transport.skip_to({any_id()}, group.now); },
            [&] { transport.switch_to(any_id(), group.now); },
            [&] { transport.set_requirements(std::nullopt, group.now); },
            [&] { transport.set_requirements(BufferRequirements{}, group.now); },
            [&] {
                transport.set_requirements(BufferRequirements{1s, 1s}, group.now);
            },
            [&] { group.disk_hangs = random() % 3 == 0; },
            [&] { group.now += 6s; },
            [&] {
                queue.set_repeat(static_cast<Repeat>(random() % 3));
                group.edited();
            },
            [&] {
                queue.add(passages_of({fmt::format("/{}", 1 + random() % 5)}));
                group.edited();
            },
            [&] {
                queue.move(any_id(), random() % queue.size());
                group.edited();
            },
            [&] {
                if (queue.size() == 1) return;
                const std::uint32_t id = any_id();
                const std::uint32_t successor = queue.after(id, false);
                queue.remove(id);
                group.edited(successor == id ? 0 : successor);
            }};
        for (int step = 0; step < 80; ++step) {
            actions[random() % actions.size()]();
            group.run(random() % 2 * (random() % 3000) * 1ms);
        }

        group.disk_hangs = false;
        const std::uint32_t id = queue.add(passages_of({"/3"}))[0];
        group.edited();
        transport.set_requirements(BufferRequirements{}, group.now);
        transport.go_to({id}, group.now);
        transport.play(group.now);
        group.run(2s);
        CHECK((group.place().id == id && group.place().position > 1s));
    }
}

TEST_CASE("a switch goes on at the very next frame of the other passage") {
    SimulatedGroup group;
    group.transport.play(group.now);
    for (const std::uint32_t id : {2, 1, 3}) {
        group.run(1230ms);
        group.now += 77us;
        group.transport.switch_to(id, group.now);
    }
    group.run(2s);
    CHECK(group.gaps == 0);
    CHECK(group.heard.back().right == 3000);
    std::int64_t worst = 0;
    for (std::size_t i = 0; i < group.heard.size(); ++i)
        worst = std::max(worst, std::abs(group.heard[i].left - static_cast<std::int64_t>(i)));
    CHECK(worst <= 1);  // the fade rounds
    CHECK(group.heard.back().left == std::ssize(group.heard) - 1);
}

TEST_CASE("with crossfades a skip fades, and one whose disk is slow is only late") {
    SimulatedGroup group{3s};
    group.transport.play(group.now);
    group.run(2s);
    const int cuts = group.cuts;
    group.transport.skip_to({2}, group.now);
    CHECK(group.place().id == 2);
    group.run(2s);
    CHECK(std::pair{group.cuts, group.gaps} == std::pair{cuts, 0});
    const auto is_blend = [](const Frame& frame) {
        return frame.right > 1001 && frame.right < 1999;
    };
    CHECK(std::ranges::count_if(group.heard, is_blend) == doctest::Approx(2400).epsilon(0.01));

    group.disk_hangs = true;
    group.transport.skip_to({1}, group.now);
    group.run(1s);
    group.disk_hangs = false;
    group.run(2s);
    CHECK(group.passages_heard().back() == 1);
}

}  // namespace sendspind
