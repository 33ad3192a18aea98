#include "playback/timing_needs.hpp"

#include <doctest/doctest.h>

namespace sendspind {

TEST_CASE("lead time and minimum buffer follow the output and sustained network delay") {
    TimingNeeds needs;
    LocalTime now{1h};
    const auto run = [&](Duration length, Duration delay) {
        for (const LocalTime end = now + length; now < end; now += 100ms) needs.observe(delay, now);
    };
    needs.set_output({.open_time = 5ms, .write_ahead = 90ms});
    const int at_first = needs.lead_time_ms();
    needs.observe(500ms, now);
    CHECK(needs.lead_time_ms() == at_first);
    run(70s, 1ms);
    const int quiet = needs.min_buffer_ms();
    CHECK(quiet > 90);
    CHECK(quiet <= 150);
    CHECK(needs.lead_time_ms() > quiet);

    SUBCASE("a slower device") {
        const int lead = needs.lead_time_ms();
        needs.set_output({.open_time = 305ms, .write_ahead = 290ms});
        CHECK(needs.min_buffer_ms() == quiet + 200);
        CHECK(needs.lead_time_ms() == lead + 500);
    }
    SUBCASE("one hiccup changes nothing") {
        needs.observe(800ms, now);
        run(30s, 1ms);
        CHECK(needs.min_buffer_ms() == quiet);
    }
    SUBCASE("repeated delay raises it, until it has passed") {
        run(20s, 301ms);
        CHECK(needs.min_buffer_ms() == quiet + 300);
        run(70s, 1ms);
        CHECK(needs.min_buffer_ms() == quiet);
    }
    SUBCASE("it stays within the protocol's limit") {
        run(30s, 24h);
        CHECK(needs.min_buffer_ms() == 5000);
    }
}

}  // namespace sendspind
