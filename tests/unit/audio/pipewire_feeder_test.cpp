#include "audio/pipewire/pipewire_feeder.hpp"

#include <doctest/doctest.h>

#include <numbers>
#include <random>

namespace sendspind {
namespace {

struct GraphSetup {
    std::int64_t step = 1;  ///< of the card's pointer
    double ppm = 60;
    unsigned seed = 1;
    bool quantum_held = false;
    bool uneven = false;      ///< the pointer moves by one to six steps at a time
    std::int64_t offset = 0;  ///< frames after the card that the plan knows of
    std::int64_t hidden = 0;  ///< frames beyond the pointer that only the card's status has
};

/// A card behind a driver that works as PipeWire's does: a timer, trimmed by a second-order loop
/// so that the pointer is found at the planned delay.
class ModelGraph final : AudioSource, NonMovable {
public:
    explicit ModelGraph(const GraphSetup& setup) : setup_{setup}, dice_{setup.seed} {}

    /// As the stream does it: it waits for the feeder, and takes the detours that it asks for.
    void open() {
        for (const LocalTime deadline = now_ + 2s; now_ < deadline;) {
            cycle();
            if (!feeder.ready) continue;
            if (feeder.wanted_detour == Frames{} || setup_.quantum_held) break;
            feeder.on_detour = true;
            quantum = count(feeder.wanted_detour);
            for (auto left = 1 + dice_() % 8; left > 0; --left) cycle();
            quantum = 2048;
            cycle();
            feeder.on_detour = false;
            ++detours;
        }
        feeder.source = this;
        feeder.may_sound = true;
    }

    /// Returns the furthest that the feeder's time was from the truth.
    Duration play(Duration length) {
        worst_ = {};
        for (const LocalTime end = now_ + length; now_ < end;) cycle();
        return worst_;
    }

    /// With `missed`, the stream is not woken.
    void cycle(bool missed = false) {
        const LocalTime read_at = now_ + 20us + 1us * static_cast<int>(dice_() % 60);
        const LocalTime woke = read_at + 40us + 1us * static_cast<int>(dice_() % 100);
        const std::int64_t measured = written_ - pointer_at(read_at);
        GraphCycle told{1,
                        48000,
                        std::uint64_t(written_),
                        Frames{quantum},
                        now_,
                        woke,
                        Frames{quantum + kHeadroom + setup_.offset},
                        Frames{measured}};
        if (setup_.hidden != 0) {
            // As a USB driver tells it: to the millisecond.
            const std::int64_t heard = played_at(woke) / 48 * 48 - setup_.hidden;
            told.card = {length_of(written_), length_of(written_ - pointer_),
                         length_of(pointer_ - heard)};
        }
        std::vector<std::uint8_t> out(quantum * format.frame_bytes());
        if (!missed) feeder.feed(told, out.data(), quantum);
        written_ += quantum;

        const double w = 2 * std::numbers::pi * 0.128 * to_seconds(length_of(quantum));
        const auto limit = static_cast<double>(std::max<std::int64_t>(256, quantum / 2));
        const double error =
            std::clamp(static_cast<double>(measured - last_quantum_ - kHeadroom), -limit, limit);
        const double smoothing = 1 - std::exp(-20 * w);
        smoothed_[0] += smoothing * (1.5 * w * error / static_cast<double>(quantum) - smoothed_[0]);
        smoothed_[1] += smoothing * (smoothed_[0] - smoothed_[1]);
        integral_ += w / 1.5 * smoothed_[1];
        // A new quantum is a new amount to leave in the buffer.
        now_ += from_seconds(to_seconds(length_of(last_quantum_)) / (1 - smoothed_[1] - integral_));
        last_quantum_ = quantum;
    }

    DeviceFormat format{48000, SampleFormat::f32};
    PipeWireFeeder::Driver driver;
    StreamHealth health;
    PipeWireFeeder feeder{format, driver, health};
    std::int64_t quantum = 2048;
    int detours = 0;
    int jumps = -1;  // the start is one
    int overclaims = 0;

private:
    static constexpr std::int64_t kHeadroom = 1024;
    static constexpr LocalTime kStart{1000s};

    static Duration length_of(std::int64_t n) { return duration_of(Frames{n}, 48000); }

    [[nodiscard]] double true_rate() const { return 48000 * (1 + setup_.ppm * 1e-6); }
    [[nodiscard]] std::int64_t played_at(LocalTime time) const {
        return static_cast<std::int64_t>(std::max(0.0, to_seconds(time - kStart) * true_rate()));
    }

    std::int64_t pointer_at(LocalTime time) {
        while (next_pointer_ <= played_at(time)) {
            pointer_ = next_pointer_;
            next_pointer_ += setup_.step * (setup_.uneven ? 1 + std::int64_t(dice_() % 6) : 1);
        }
        return pointer_;
    }

    void fill(std::uint8_t* /*out*/, std::size_t /*n*/,
              const Presentation& when) noexcept override {
        const auto frame = static_cast<double>(written_ + setup_.offset + setup_.hidden);
        const Duration error =
            std::chrono::abs(when.heard - kStart - from_seconds(frame / true_rate()));
        worst_ = std::max(worst_, error);
        jumps += when.continuity == Presentation::Continuity::restarted ? 1 : 0;
        // The claim is renewed after the fill, so an error counts against the next cycle's view.
        overclaims += last_error_ > health.uncertainty.load() + 100us ? 1 : 0;
        last_error_ = error;
    }

    GraphSetup setup_;
    std::mt19937 dice_;
    LocalTime now_ = kStart - 200us;  // the card starts in the first cycle
    std::int64_t written_ = quantum + kHeadroom;
    std::int64_t last_quantum_ = quantum;
    std::int64_t pointer_ = 0;
    std::int64_t next_pointer_ = 0;
    std::array<double, 2> smoothed_{};
    double integral_ = 0;
    Duration worst_{};
    Duration last_error_{};
};

void check_keeps_time(ModelGraph& graph, Duration within) {
    graph.open();
    graph.play(10s);
    CHECK(graph.play(2min) / 1us < within / 1us);
    CHECK(graph.jumps == 0);
    CHECK(graph.overclaims == 0);
}

}  // namespace

TEST_CASE("through PipeWire, an exact pointer gives the time to 100 us with no detour") {
    for (unsigned seed = 1; seed <= 5; ++seed) {
        ModelGraph graph{{.ppm = 100.0 * seed - 300, .seed = seed}};
        check_keeps_time(graph, 100us);
        CHECK(graph.detours == 0);
        CHECK(graph.health.uncertainty.load() < 200us);
    }
}

TEST_CASE("through PipeWire, a pointer with steps of up to 1024 frames gives it to 1 ms") {
    for (const std::int64_t step :
         {16, 32, 48, 64, 128, 240, 256, 288, 441, 480, 512, 1000, 1024}) {
        for (unsigned seed = 1; seed <= 8; ++seed) {
            CAPTURE(step);
            CAPTURE(seed);
            ModelGraph graph{{.step = step, .ppm = 45.0 * seed - 200, .seed = seed}};
            check_keeps_time(graph, 1ms);
            CHECK(graph.health.timing_trusted);
        }
    }
}

TEST_CASE("where the quantum is held, a step that divides it causes no jump and no false claim") {
    for (const std::int64_t step : {128, 256, 1024}) {
        for (unsigned seed = 1; seed <= 4; ++seed) {
            CAPTURE(step);
            CAPTURE(seed);
            ModelGraph graph{
                {.step = step, .ppm = 60.0 * seed - 150, .seed = seed, .quantum_held = true}};
            check_keeps_time(graph, duration_of(Frames{step}, 48000));
        }
    }
}

TEST_CASE("a pointer that moves by several steps at a time is not taken for a finer one") {
    ModelGraph graph{{.step = 48, .uneven = true}};
    graph.open();
    graph.play(15s);
    CHECK(graph.play(1min) < 1ms);
    CHECK(graph.jumps == 0);
}

TEST_CASE("the delay that a USB card has beyond its pointer comes from its status") {
    for (const bool uneven : {false, true}) {
        ModelGraph graph{{.step = uneven ? 48 : 288, .uneven = uneven, .hidden = 720}};
        graph.open();
        CHECK(graph.feeder.reads_card);
        CHECK(graph.play(1min) < 1ms);
        CHECK(graph.jumps == 0);
    }
}

TEST_CASE("an offset that only the plan has is kept") {
    ModelGraph graph{{.offset = 480}};
    graph.open();
    CHECK(graph.play(10s) < 1ms);
    CHECK(graph.play(30s) < 200us);
}

TEST_CASE("a missed cycle is one gap, after which the time is still right") {
    for (const std::int64_t step : {1, 1024}) {
        ModelGraph graph{{.step = step}};
        graph.open();
        graph.play(20s);
        graph.cycle(true);
        CHECK(graph.play(5s) < 1ms);
        CHECK(graph.jumps == 1);
        CHECK(graph.health.xruns == 1);
    }
}

TEST_CASE("a pointer's step is found in spite of underruns") {
    PointerStep step;
    const auto move = [&](int times) {
        for (int i = 0; i < times; ++i) step.note(Frames{i % 9 == 8 ? 2304 : 2016});
    };
    step.note(Frames{1984});
    move(80);
    CHECK(step.size() == Frames{288});
    step.note(Frames{1000});
    CHECK(step.size() == Frames{288});
    step.note(Frames{2017});
    CHECK(step.size() == Frames{1});
}

}  // namespace sendspind
