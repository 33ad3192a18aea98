#pragma once

#include "base/time.hpp"

namespace sendspind {

/// The server's clock is this machine's own.
inline ServerTime server_time(LocalTime time = LocalClock::now()) noexcept {
    return ServerTime{time.time_since_epoch()};
}

/// As the protocol writes a time.
inline std::int64_t micros_of(ServerTime time) noexcept {
    return std::chrono::round<std::chrono::microseconds>(time.time_since_epoch()).count();
}

}  // namespace sendspind
