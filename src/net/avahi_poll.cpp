#include "net/avahi_poll.hpp"

#include <avahi-common/timeval.h>
#include <fcntl.h>
#include <sys/epoll.h>

static_assert(unsigned{AVAHI_WATCH_IN} == EPOLLIN && unsigned{AVAHI_WATCH_OUT} == EPOLLOUT &&
              unsigned{AVAHI_WATCH_ERR} == EPOLLERR && unsigned{AVAHI_WATCH_HUP} == EPOLLHUP);

// Avahi declares these two, and leaves it to the event loop to define them.

struct AvahiWatch {
    AvahiWatch(sendspind::EventLoop& loop, int fd, AvahiWatchEvent events,
               AvahiWatchCallback callback, void* user)
        : copy{sendspind::check_errno(fcntl(fd, F_DUPFD_CLOEXEC, 0), "dup")},
          watch{loop, copy.get(), events, [this, fd, callback, user](unsigned ready) {
                    happened = static_cast<AvahiWatchEvent>(ready);
                    callback(this, fd, happened, user);
                }} {}

    sendspind::Fd copy;  // libdbus watches one descriptor twice, which epoll refuses
    sendspind::Watch watch;
    AvahiWatchEvent happened{};
};

struct AvahiTimeout {
    AvahiTimeout(sendspind::EventLoop& loop, AvahiTimeoutCallback callback, void* user)
        : timer{loop, [this, callback, user] { callback(this, user); }} {}

    sendspind::Timer timer;
};

namespace sendspind {
namespace {

AvahiWatch* new_watch(const AvahiPoll* poll, int fd, AvahiWatchEvent events,
                      AvahiWatchCallback callback, void* user) noexcept {
    try {
        return new AvahiWatch{*static_cast<EventLoop*>(poll->userdata), fd, events, callback, user};
    } catch (const std::exception&) {
        return nullptr;
    }
}

/// `due` is on the wall clock, or null for never.
void set_timeout(AvahiTimeout* timeout, const timeval* due) noexcept {
    if (due == nullptr) return timeout->timer.stop();
    timeout->timer.start(std::chrono::microseconds{std::max<AvahiUsec>(0, -avahi_age(due))});
}

AvahiTimeout* new_timeout(const AvahiPoll* poll, const timeval* due, AvahiTimeoutCallback callback,
                          void* user) noexcept {
    auto timeout =
        std::make_unique<AvahiTimeout>(*static_cast<EventLoop*>(poll->userdata), callback, user);
    set_timeout(timeout.get(), due);
    return timeout.release();
}

}  // namespace

AvahiPoll avahi_poll_on(EventLoop& loop) noexcept {
    return {
        .userdata = &loop,
        .watch_new = new_watch,
        .watch_update = [](AvahiWatch* one,
                           AvahiWatchEvent events) noexcept { one->watch.set_events(events); },
        .watch_get_events = [](AvahiWatch* one) noexcept { return one->happened; },
        .watch_free = [](AvahiWatch* one) noexcept { delete one; },
        .timeout_new = new_timeout,
        .timeout_update = set_timeout,
        .timeout_free = [](AvahiTimeout* one) noexcept { delete one; },
    };
}

}  // namespace sendspind
