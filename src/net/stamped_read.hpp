#pragma once

#include <sys/types.h>

#include "base/bytes.hpp"
#include "base/time.hpp"

namespace sendspind {

struct StampedRead {
    ssize_t size;       ///< as recv() returns it
    LocalTime arrival;  ///< of the last byte; the others came no later
};

/// Asks the kernel to note when each packet arrives.
void stamp_arrivals(int socket) noexcept;

/// Never blocks. The time is the kernel's where it has one, which leaves out our own waking.
StampedRead read_stamped(int socket, std::span<std::uint8_t> into) noexcept;

}  // namespace sendspind
