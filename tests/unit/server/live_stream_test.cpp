#include "server/live/live_stream.hpp"

#include <doctest/doctest.h>

#include <random>

namespace sendspind {

namespace {

/// A live input with one player, on a simulated clock.
struct SimulatedInput {
    static constexpr int kRate = 8000;

    SimulatedInput() { stream.set_requirements(requirements); }

    void wait_until(ServerTime time) {
        while (due && *due <= time) {
            due = stream.update(now = std::max(now, *due));
            listen();
        }
        now = std::max(now, time);
    }
    void write(Duration length, std::int32_t level = 1 << 28) {
        stream.feed(kRate,
                    std::vector(static_cast<std::size_t>(count(frames_in(length, kRate))),
                                Frame{level, level}),
                    now);
        due = stream.update(now);
        listen();
    }
    /// A writer whose clock is `ppm` fast, and which is up to `jitter` late with each piece.
    void write_paced(Duration length, Duration piece, double ppm, Duration jitter) {
        const ServerTime began = now;
        for (Duration written{}; written < length; written += piece) {
            wait_until(began + from_seconds(to_seconds(written) / (1 + ppm * 1e-6)) +
                       jitter * static_cast<int>(random() % 100) / 100);
            write(piece);
            least = std::min(least, stream.latency());
            most = std::max(most, stream.latency());
        }
    }
    void listen() {
        const auto format = [](int rate) { return AudioFormat{Codec::pcm, rate, 32, 1}; };
        while (const auto found = stream.timeline().peek(cursor, format, now)) {
            if (heard_until && abs(found->chunk.start - *heard_until) > 1us) ++gaps;
            if (found->chunk.start - now < requirements.buffer) ++late;
            heard += found->chunk.end - found->chunk.start;
            heard_until = found->chunk.end;
            cursor.pass(found->chunk);
        }
    }

    BufferRequirements requirements{250ms, 150ms};
    LiveStream stream{{}, [this] { stream.set_requirements(requirements); }};
    ServerTime now{1h};
    std::optional<ServerTime> due;
    std::minstd_rand random{1};
    Timeline::Cursor cursor;
    std::optional<ServerTime> heard_until;
    Duration heard{};
    Duration least = 1h;
    Duration most{};
    int gaps = 0;
    int late = 0;
};

void check_follows(Duration length, Duration piece, double ppm) {
    CAPTURE(ppm);
    SimulatedInput input;
    input.write_paced(length, piece, ppm, 30ms);
    CHECK(input.gaps == 0);
    CHECK(input.late == 0);
    CHECK(to_millis(input.most) < 400);
    CHECK(std::abs((input.stream.speed() - 1) * 1e6 - ppm) < 100);
}

}  // namespace

TEST_CASE("a live input follows its writer's clock") {
    for (const double ppm : {-1000, -80, 120, 1000}) check_follows(10min, 20ms, ppm);
}

TEST_CASE("a day of live input neither starves nor grows" * doctest::test_suite("soak")) {
    SimulatedInput input;
    WriterClock clock;
    // The resampler is left out, since a day of that takes minutes.
    double excess = 0;
    double worst = 0;
    for (Duration time{}; time < 24h; time += 50ms) {
        const double ppm = 150 + 50 * std::sin(to_seconds(time) / 1000);
        excess += (1 + ppm * 1e-6 - clock.speed()) * 0.05;
        clock.observe(from_seconds(excess) - 1ms * static_cast<int>(input.random() % 30),
                      input.now + time);
        worst = std::max(worst, std::abs(excess));
    }
    CHECK(worst < 0.05);
}

TEST_CASE_FIXTURE(SimulatedInput, "silence is idle, a chime is played whole, and then it is idle") {
    write(100ms, 0);
    CHECK(!stream.awake());
    write(700ms);
    CHECK(stream.awake());
    wait_until(now + 800ms);
    CHECK((heard >= 700ms && late <= 2));
    wait_until(now + 5s);
    CHECK(stream.awake());
    wait_until(now + 1s);
    CHECK(!stream.awake());
}

TEST_CASE_FIXTURE(SimulatedInput, "a writer with no clock is kept waiting, and not resampled") {
    const ServerTime began = now;
    for (int piece = 0; piece < 3000; ++piece) {
        wait_until(stream.wants_more_at());
        write(20ms);
    }
    CHECK(abs(now - began - 60s) < 100ms);
    CHECK((gaps == 0 && stream.speed() == 1 && stream.latency() < 400ms));
}

TEST_CASE_FIXTURE(SimulatedInput, "a writer that is often late is given more time") {
    write_paced(10s, 20ms, 0, 0s);
    for (int stall = 0; stall < 20; ++stall) {
        wait_until(now + 200ms);
        write(200ms);
        write_paced(2s, 20ms, 0, 0s);
    }
    CHECK(gaps == 1);
}

TEST_CASE_FIXTURE(SimulatedInput, "the backlog of a stall does not stay as delay") {
    write_paced(10s, 20ms, 0, 0s);
    wait_until(now + 1s);
    write(1s);
    write_paced(3s, 20ms, 0, 10ms);
    CHECK(gaps == 1);
    CHECK(to_millis(stream.latency()) < 450);
}

TEST_CASE_FIXTURE(SimulatedInput, "a writer with no clock loses nothing after a pause") {
    for (int piece = 0; piece < 1000; ++piece) {
        wait_until(piece == 500 ? now + 3s : stream.wants_more_at());
        write(20ms);
    }
    wait_until(now + 1s);
    CHECK(to_seconds(heard) >= 20);
}

TEST_CASE_FIXTURE(SimulatedInput, "sentences that are written one by one lose nothing") {
    for (const Duration pause : {3000ms, 1100ms, 3000ms}) {
        for (int piece = 0; piece < 70; ++piece) write(20ms);
        wait_until(now + pause);
    }
    CHECK(to_seconds(heard) >= 4.2);
}

TEST_CASE_FIXTURE(SimulatedInput, "a slow writer with no clock loses nothing after a pause") {
    write(20ms);
    wait_until(now + 3s);
    write_paced(4s, 20ms, 500'000, 0s);
    wait_until(now + 3s);
    CHECK(to_seconds(heard) >= 4.02);
}

TEST_CASE_FIXTURE(SimulatedInput, "nothing is cut when a slow room leaves, long after a pause") {
    stream.set_requirements(requirements = {600ms, 500ms});
    write(20ms);
    wait_until(now + 2s);
    write_paced(20s, 20ms, 0, 0s);
    stream.set_requirements(requirements = {250ms, 150ms});
    write_paced(5s, 20ms, 0, 0s);
    wait_until(now + 2s);
    CHECK(to_seconds(heard) > 24.95);
}

TEST_CASE("a cut takes out its length, with no step") {
    BacklogCut cut{100ms, 8000};
    std::vector<Frame> out;
    for (int piece = 0; piece < 100; ++piece) cut.pass(std::vector(30, Frame{4000, -4000}), out);
    CHECK(out.size() == 3000 - 800);
    CHECK(std::ranges::adjacent_find(out, [](const Frame& one, const Frame& next) {
              return std::abs(one.left - next.left) > 100;
          }) == out.end());
}

}  // namespace sendspind
