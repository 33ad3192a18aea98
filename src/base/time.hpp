#pragma once

#include <chrono>
#include <cmath>
#include <cstdint>
#include <ctime>

namespace sendspind {

using namespace std::chrono_literals;

using Duration = std::chrono::nanoseconds;

/// This machine's crystal. Unlike CLOCK_MONOTONIC, NTP does not slew it.
struct LocalClock {
    using duration = Duration;

    static std::chrono::time_point<LocalClock> now() noexcept {
        timespec t{};
        clock_gettime(CLOCK_MONOTONIC_RAW, &t);
        return std::chrono::time_point<LocalClock>{std::chrono::seconds{t.tv_sec} +
                                                   Duration{t.tv_nsec}};
    }
};

/// The server's crystal. It cannot be read, only estimated.
struct ServerClock {
    using duration = Duration;
};

using LocalTime = std::chrono::time_point<LocalClock>;
using ServerTime = std::chrono::time_point<ServerClock>;

/// Server times are kept within this of zero (142 years), so that any two can be subtracted.
inline constexpr std::chrono::microseconds kServerTimeLimit{std::int64_t{1} << 52};

constexpr double to_seconds(Duration d) noexcept {
    return std::chrono::duration<double>{d}.count();
}

constexpr double to_millis(Duration d) noexcept {
    return std::chrono::duration<double, std::milli>{d}.count();
}

inline Duration from_seconds(double seconds) noexcept {
    return Duration{std::llround(seconds * 1e9)};
}

/// A count of frames, or a position among them. A frame is one sample of every channel.
enum class Frames : std::int64_t {};

constexpr std::int64_t count(Frames frames) noexcept {
    return static_cast<std::int64_t>(frames);
}
constexpr Frames operator+(Frames a, Frames b) noexcept {
    return Frames{count(a) + count(b)};
}
constexpr Frames operator-(Frames a, Frames b) noexcept {
    return Frames{count(a) - count(b)};
}
constexpr Frames& operator+=(Frames& a, Frames b) noexcept {
    return a = a + b;
}
constexpr Frames frames(std::size_t n) noexcept {
    return Frames{static_cast<std::int64_t>(n)};
}

/// How long `n` frames last at `rate` Hz. Exact to a nanosecond however long the run.
constexpr Duration duration_of(Frames n, int rate) noexcept {
    return std::chrono::seconds{count(n) / rate} + Duration{count(n) % rate * 1'000'000'000 / rate};
}

/// The whole number of frames nearest to `d` at `rate` Hz.
inline Frames frames_in(Duration d, int rate) noexcept {
    return Frames{std::llround(to_seconds(d) * rate)};
}

}  // namespace sendspind
