#include "net/avahi_link.hpp"

#include <avahi-common/error.h>
#include <avahi-common/simple-watch.h>
#include <sys/epoll.h>

#include <atomic>

namespace sendspind {
namespace {

/// A trial that takes longer is not repeated on the control thread.
constexpr Duration kPromptAnswer = 1s;

std::string describe_avahi_error(int error) {
    switch (error) {
        case AVAHI_ERR_NO_DAEMON:
        case AVAHI_ERR_DISCONNECTED:
            return "Avahi is not running";
        case AVAHI_ERR_DBUS_ERROR:
            return "Avahi is not running, or the system bus cannot be reached";
        case AVAHI_ERR_TIMEOUT:
            return "Avahi or the system bus is not answering";
        default:
            return fmt::format("Avahi says \"{}\"", avahi_strerror(error));
    }
}

/// Connects and hangs up. Returns an Avahi error code. May block for ever.
int try_avahi() noexcept {
    const Handle<AvahiSimplePoll, avahi_simple_poll_free> poll{avahi_simple_poll_new()};
    if (!poll) return AVAHI_ERR_NO_MEMORY;
    const LocalTime began = LocalClock::now();
    int error = AVAHI_OK;
    const Handle<AvahiClient, avahi_client_free> client{avahi_client_new(
        avahi_simple_poll_get(poll.get()), AVAHI_CLIENT_NO_FAIL, nullptr, nullptr, &error)};
    if (LocalClock::now() - began > kPromptAnswer) return AVAHI_ERR_TIMEOUT;
    return client ? AVAHI_OK : error;
}

}  // namespace

struct AvahiLink::Trial {
    Wakeup done;
    std::atomic<int> error;
};

AvahiLink::AvahiLink(EventLoop& loop, const char* consequence, Callbacks callbacks)
    : loop_{loop},
      consequence_{consequence},
      callbacks_{std::move(callbacks)},
      poll_{avahi_poll_on(loop)},
      retry_{loop, [this] { start_trial(); }},
      overdue_{loop, [this] { set_problem(describe_avahi_error(AVAHI_ERR_TIMEOUT)); }},
      follow_{loop, [this] { follow_state(); }} {
    retry_.start(0s);
}

void AvahiLink::succeed() {
    backoff_.reset();
    set_problem("");
}

void AvahiLink::fail(int error) {
    up_ = false;
    if (error_ == AVAHI_OK) error_ = error == AVAHI_OK ? AVAHI_ERR_FAILURE : error;
    follow_.start(0s);
}

void AvahiLink::restart() {
    if (!used_) return;
    disconnect();
    retry_.start(0s);
}

void AvahiLink::on_state(AvahiClient* client, AvahiClientState state, void* self) noexcept {
    auto& link = *static_cast<AvahiLink*>(self);
    if (state == AVAHI_CLIENT_FAILURE) return link.fail(avahi_client_errno(client));
    link.up_ = false;
    link.follow_.start(0s);
}

void AvahiLink::start_trial() {
    try {
        trial_ = std::make_shared<Trial>();
        trial_watch_.emplace(loop_, trial_->done.fd(), EPOLLIN, [this](unsigned) { end_trial(); });
        // Detached, because it cannot be interrupted and must not hold up an exit.
        std::thread{[trial = trial_] {
            trial->error = try_avahi();
            trial->done.signal();
        }}.detach();
        overdue_.start(2 * kPromptAnswer);
    } catch (const std::system_error& error) {
        trial_watch_.reset();
        retry_.start(backoff_.next());
        set_problem(error.what());
    }
}

void AvahiLink::end_trial() {
    overdue_.stop();
    trial_watch_.reset();
    int error = std::exchange(trial_, nullptr)->error;
    if (error == AVAHI_OK) {
        client_.reset(avahi_client_new(&poll_, AVAHI_CLIENT_NO_FAIL, on_state, this, &error));
    }
    if (!client_) fail(error);
}

void AvahiLink::follow_state() {
    if (const int error = error_; error != AVAHI_OK) {
        disconnect();
        retry_.start(backoff_.next());
        return set_problem(describe_avahi_error(error));
    }
    if (used_) return restart();  // the host's name is changing, and records hold the old one
    const AvahiClientState state = avahi_client_get_state(client_.get());
    if (state == AVAHI_CLIENT_CONNECTING) {
        set_problem(describe_avahi_error(AVAHI_ERR_NO_DAEMON));  // the bus will tell when it starts
    } else if (state == AVAHI_CLIENT_S_RUNNING) {
        up_ = used_ = true;
        callbacks_.on_up();
    }
}

void AvahiLink::disconnect() {
    client_.reset();  // hangs up first, so it makes no calls
    follow_.stop();
    error_ = AVAHI_OK;
    up_ = used_ = false;
    callbacks_.on_down();
}

void AvahiLink::set_problem(std::string problem) {
    if (problem == problem_) return;
    problem_ = std::move(problem);
    if (!problem_.empty()) warnings_.warning("{} for now: {}", consequence_, problem_);
    callbacks_.on_change();
}

}  // namespace sendspind
