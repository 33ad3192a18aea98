#include "net/stamped_read.hpp"

#include <sys/socket.h>

#include <array>
#include <cstring>

namespace sendspind {
namespace {

/// A stamp is by the wall clock. An older one may be from before that was stepped.
constexpr Duration kOldestStamp = 100ms;

}  // namespace

void stamp_arrivals(int socket) noexcept {
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_TIMESTAMPNS, &on, sizeof on);
}

StampedRead read_stamped(int socket, std::span<std::uint8_t> into) noexcept {
    iovec data{into.data(), into.size()};
    alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(timespec))> control{};
    msghdr message{.msg_iov = &data,
                   .msg_iovlen = 1,
                   .msg_control = control.data(),
                   .msg_controllen = control.size()};
    const ssize_t size = recvmsg(socket, &message, MSG_DONTWAIT);
    if (size <= 0) return {size};

    // In this order, a hold-up between the two makes the arrival later, never earlier.
    timespec wall{};
    clock_gettime(CLOCK_REALTIME, &wall);
    const LocalTime now = LocalClock::now();
    const cmsghdr* note = CMSG_FIRSTHDR(&message);
    if (note == nullptr || note->cmsg_type != SO_TIMESTAMPNS) return {size, now};
    timespec stamp{};
    std::memcpy(&stamp, CMSG_DATA(note), sizeof stamp);
    const Duration age =
        std::chrono::seconds{wall.tv_sec - stamp.tv_sec} + Duration{wall.tv_nsec - stamp.tv_nsec};
    return {size, age > 0ns && age < kOldestStamp ? now - age : now};
}

}  // namespace sendspind
