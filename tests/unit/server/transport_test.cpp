#include "server/stream/transport.hpp"

#include <random>

#include "support/checks.hpp"
#include "support/fake_source.hpp"

namespace sendspind {
namespace {

using TransportState = Transport::State;

/// A transport on a simulated clock, with a player that takes each chunk as it becomes due.
struct SimulatedGroup : Transport::Listener {
    explicit SimulatedGroup(Duration overlap = 0s, Duration prefetch = 2s)
        : transport{{.fades = {overlap, Curve::linear}, .prefetch = prefetch},
                    queue,
                    [this](const Passage& passage, const Abandoned& abandoned) {
                        ++opened;
                        return disk.opener()(passage, abandoned);
                    },
                    *this} {
        queue.add(passages_of({"/1", "/2", "/3"}));
        transport.set_requirements(BufferRequirements{200ms, 100ms}, now);
    }

    void run(Duration length) {
        for (const ServerTime end = now + length; now < end; now += 10ms) {
            while (update_due <= now) {
                update_due = ServerTime::max();
                const auto next = update();
                update_due = std::min(update_due, next.value_or(update_due));
                decode();
            }
            listen();
        }
    }
    std::optional<ServerTime> update() {
        const auto buffers = transport.prefetched();
        const Frames before = buffers.empty() ? Frames{} : buffers[0]->view().next;
        const ServerTime end = std::max(transport.timeline().end(), now);
        const auto next = transport.update(now);
        ++updates;
        most_mixed = std::max(most_mixed, transport.timeline().end() - end);
        if (!buffers.empty() && transport.prefetched() == buffers && buffers[0]->view().played)
            most_taken = std::max(most_taken, buffers[0]->view().next - before);
        return next;
    }
    /// In the buffers that the transport has out for decoding.
    [[nodiscard]] std::int64_t bytes_held() const {
        Frames held{};
        for (const auto& buffer : transport.prefetched())
            held += buffer->view().decoded_until - buffer->view().next;
        return count(held) * std::int64_t{sizeof(Frame)};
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
    void on_transport() override { ++announcements; }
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
    int opened = 0;
    int updates = 0;
    int announcements = 0;
    Duration most_mixed{};  // by one update
    Frames most_taken{};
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

namespace {

/// Whether the frames from `first` to `end` are those of the fake file with that level, but for
/// the first `mixed` of them.
bool plays_from_its_start(const std::vector<Frame>& heard, std::int64_t first, std::int64_t end,
                          int level, std::int64_t mixed = 0) {
    for (std::int64_t i = first + mixed; i < end; ++i) {
        const Frame frame = heard.at(to_size(i));
        if (frame.left != i - first || frame.right != level) return false;
    }
    return true;
}

}  // namespace

TEST_CASE("an edit that is too late for the players makes no gap, and repeats nothing") {
    const std::vector<std::function<void(PlayQueue&)>> edits{
        [](PlayQueue& queue) { queue.remove(2); }, [](PlayQueue& queue) { queue.move(3, 1); },
        [](PlayQueue& queue) { queue.move(queue.add(passages_of({"/3"}))[0], 1); },
        [](PlayQueue& queue) {
            while (queue.id_at(1) != 3) {
                queue.set_shuffled(false, 1);
                queue.set_shuffled(true, 1);
            }
        }};
    for (const auto& edit : edits) {
        for (const Duration left : {10ms, 200ms, 390ms, 400ms, 410ms}) {
            CAPTURE(left.count());
            SimulatedGroup group;
            group.transport.set_requirements(BufferRequirements{200ms, 200ms}, group.now);
            group.transport.play(group.now);
            group.run(10'240ms - left);
            const int cuts = group.cuts;
            edit(group.queue);
            group.edited();
            group.disk_hangs = true;
            group.run(100ms);
            CHECK_FALSE(group.transport.buffering());
            CHECK((group.place().id == 1 && group.place().position <= 10s));
            group.disk_hangs = false;
            group.run(3s);
            REQUIRE(std::pair{group.cuts, group.gaps} == std::pair{cuts, 0});

            // The first is whole. The second is heard until the cut, and fades out under the third.
            const std::int64_t cut = 80'000 + count(frames_in(std::max(400ms - left, 0ns), 8000));
            const std::int64_t faded = cut + (left < 400ms ? 80 : 0);
            CHECK(plays_from_its_start(group.heard, 0, 80'000, 1000));
            CHECK(plays_from_its_start(group.heard, 80'000, cut, 2000));
            CHECK(
                plays_from_its_start(group.heard, cut, std::ssize(group.heard), 3000, faded - cut));
            CHECK(group.place().id == group.queue.id_at(1));
        }
    }
}

TEST_CASE("a crossfade whose next passage is changed too late goes on into the new one") {
    SimulatedGroup group{4s};
    group.disk["/1"].level = group.disk["/2"].level = 1'000'000;
    group.disk["/3"].level = 0;
    group.transport.play(group.now);
    group.run(6140ms);
    const int cuts = group.cuts;
    group.queue.remove(2);
    group.edited();
    group.run(6s);
    CHECK(std::pair{group.cuts, group.gaps} == std::pair{cuts, 0});
    const auto jumps = [](Frame a, Frame b) { return std::abs(a.right - b.right) > 100; };
    CHECK((std::ranges::adjacent_find(group.heard, jumps) == group.heard.end()));
    CHECK(group.heard.at(79'000).right > 0);            // the first ends when it would have
    CHECK(group.heard.at(80'000) == Frame{29'600, 0});  // and the third began at the cut
}

TEST_CASE("tiny passages on repeat are opened and announced only a few times a second") {
    for (const Repeat repeat : {Repeat::one, Repeat::all}) {
        for (const Duration length : {6ms, 1ms, 0ms}) {
            for (const Duration overlap : {0s, 5s}) {
                SimulatedGroup group{overlap};
                for (auto& [path, file] : group.disk) file.length = length;
                group.queue.set_repeat(repeat);
                group.transport.play(group.now);
                group.run(5s);
                group.opened = group.announcements = group.updates = group.gaps = 0;
                group.run(10s);
                CHECK(std::max(group.opened, group.announcements) <= 42);
                CHECK(group.updates < 150);
                CHECK(group.gaps == 0);
                CHECK((group.transport.state() == TransportState::playing) == (length > 0s));
                CHECK((group.place().position <= length));
            }
        }
    }
}

TEST_CASE_FIXTURE(SimulatedGroup, "a CD of tiny tracks stays gapless, and so does a short loop") {
    disk["/2"].length = 20ms;
    disk["/3"].length = 250ms;
    queue.move(3, 1);
    queue.remove(2);
    for (int i = 0; i < 98; ++i) queue.move(queue.add(passages_of({"/2"}))[0], 1);
    transport.play(now);
    run(15s);
    CHECK(heard.size() == 80'000 + 98 * 160 + 2000);

    queue.set_repeat(Repeat::one);
    transport.go_to({3}, now);
    transport.play(now);
    heard.clear();
    run(1min);
    CHECK(heard.size() > 59 * 8000);
    CHECK(std::ranges::count(heard, 0, &Frame::right) == 0);
    CHECK(gaps == 0);
}

TEST_CASE("one update mixes little, within a crossfade, after a seek there, and at its end") {
    SimulatedGroup group{8s};
    group.disk = {{{"/1", {20s, 1000, 96000}}, {"/2", {20s, 2000, 88200}}}};
    group.queue.remove(3);
    SUBCASE("with a second passage that lasts") {}
    SUBCASE("with one that breaks off") {
        group.disk["/2"].damaged_from = 1s;
    }
    group.transport.go_to({1, 11s}, group.now);
    group.transport.play(group.now);
    group.run(1500ms);
    group.transport.go_to({2, 900ms}, group.now);
    group.run(4s);
    group.transport.go_to({1, 1s}, group.now);
    group.run(100ms);
    group.transport.go_to({1, 12'500ms}, group.now);
    group.heard.clear();
    group.run(25s);
    const std::size_t seconds_twice = group.disk["/2"].damaged_from ? 15 : 39;
    CHECK(group.heard.size() == seconds_twice * 44100);
    CHECK(group.gaps == 0);
    CHECK((group.most_mixed < 1s));
    CHECK(count(group.most_taken) < 50'000);
}

TEST_CASE("buffers keep to a budget at the highest rate, also when one is put before full ones") {
    SimulatedGroup group{60s, 120s};
    for (auto& [path, file] : group.disk) file = {.length = 50s, .rate = 768000};
    group.disk["/1"].rate = 8000;
    group.transport.go_to({1}, group.now);
    group.run(10ms);
    CHECK(group.bytes_held() > 200'000'000);
    CHECK(group.bytes_held() < 225'000'000);
    group.queue.move(3, 1);
    group.edited();
    group.run(10ms);
    CHECK(group.bytes_held() < 225'000'000);
    CHECK((group.transport.prefetched().at(1)->view().held() > 9s));
}

TEST_CASE_FIXTURE(SimulatedGroup, "a buffer that a decoder holds on to keeps no audio") {
    transport.play(now);
    run(1s);
    const auto buffers = transport.prefetched();
    transport.go_to({}, now);
    for (const auto& buffer : buffers) CHECK(buffer->release().size() == 0);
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
                       {"/6", {1ms, 6000}},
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
                queue.add(passages_of({fmt::format("/{}", 1 + random() % 6)}));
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
