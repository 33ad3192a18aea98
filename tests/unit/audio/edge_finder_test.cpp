#include <doctest/doctest.h>

#include <random>

#include "audio/alsa/alsa_edge.hpp"

namespace sendspind {
namespace {

/// A pointer that moves in steps, on a simulated clock that each reading takes some time of.
class SteppedPointer final : public CardPointer {
public:
    explicit SteppedPointer(std::int64_t step) : step_{step} {}

    std::optional<Frames> position() noexcept override {
        ++readings;
        const auto exact = static_cast<std::int64_t>(to_seconds(time - kStart) * kTrueRate);
        time += reading_time;
        if (silent) return std::nullopt;
        return Frames{exact / step_ * step_};
    }
    LocalTime now() noexcept override { return time; }
    void sleep(Duration length) noexcept override { time += length + 60us; }

    /// Turns of an audio thread that wakes at random within a step. Returns the longest watch.
    Duration play(Duration length) {
        Duration longest{};
        for (const LocalTime end = time + length; time < end;) {
            time += 27ms + 1us * static_cast<int>(dice_() % 1000);
            const LocalTime woke = time;
            if (const auto frame = position()) clock.observe(*frame, woke);
            if (clock.wants_edge(woke)) finder_.find(*this, 48000, clock);
            longest = std::max(longest, time - woke);
        }
        return longest;
    }

    [[nodiscard]] double error_us() const {
        const Frames frame = frames_in(time - kStart, 48000);
        const LocalTime truth =
            kStart + from_seconds(static_cast<double>(count(frame)) / kTrueRate);
        return to_seconds(clock.time_of(frame) - truth) * 1e6;
    }

    CardClock clock = [] {
        CardClock started;
        started.restart(48000);
        return started;
    }();
    LocalTime time = kStart;
    Duration reading_time = 3us;
    bool silent = false;
    int readings = 0;

private:
    static constexpr LocalTime kStart{1000s};
    static constexpr double kTrueRate = 48000 * (1 + 80e-6);

    std::int64_t step_;
    EdgeFinder finder_;
    std::mt19937 dice_{1};
};

}  // namespace

TEST_CASE("the edges of a pointer with steps of up to a millisecond are found to microseconds") {
    for (const std::int64_t step : {1, 8, 48}) {
        CAPTURE(step);
        SteppedPointer card{step};
        CHECK(card.play(20s) < 2500us);
        CHECK(card.clock.has_edges());
        CHECK(std::abs(card.error_us()) < 5);
    }
}

TEST_CASE("once it knows the step, it sleeps until just before an edge") {
    SteppedPointer card{48};
    card.play(10s);
    card.readings = 0;
    card.play(20s);
    // 730 are the turns' own. Watching half a step for each edge would add 3,600.
    CHECK(card.readings < 730 + 1500);
}

TEST_CASE("a pointer with long steps is soon left alone") {
    SteppedPointer card{1024};
    CHECK(card.play(30s) < 2500us);
    CHECK_FALSE(card.clock.has_edges());
    card.readings = 0;
    card.play(30s);
    CHECK(card.readings < 1100 + 800);
}

TEST_CASE("readings that are too slow to bracket an edge make none") {
    SteppedPointer card{48};
    card.reading_time = 100us;
    card.play(20s);
    CHECK_FALSE(card.clock.has_edges());
    CHECK(std::abs(card.error_us()) < 300);
}

TEST_CASE("a card that stops answering ends the watch") {
    SteppedPointer card{48};
    card.play(1s);
    card.silent = true;
    const LocalTime before = card.time;
    EdgeFinder{}.find(card, 48000, card.clock);
    CHECK(card.time - before == card.reading_time);
}

}  // namespace sendspind
