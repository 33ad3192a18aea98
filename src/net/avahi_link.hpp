#pragma once

#include <avahi-client/client.h>

#include "base/backoff.hpp"
#include "base/log.hpp"
#include "net/avahi_poll.hpp"

namespace sendspind {

/// A connection to avahi-daemon that comes back by itself. Control thread.
///
/// Every call into Avahi's library waits for the answer. So a trial connection is made on another
/// thread first, and users must call only from its callbacks, when Avahi has just been heard from.
class AvahiLink : Pinned {
public:
    struct Callbacks {
        /// Avahi is ready: make the objects.
        std::function<void()> on_up;
        /// Every object is gone, and must not be freed.
        std::function<void()> on_down;
        /// problem() has changed.
        std::function<void()> on_change;
    };

    /// `consequence` opens each warning, such as "cannot advertise".
    AvahiLink(EventLoop& loop, const char* consequence, Callbacks callbacks);

    /// Null unless Avahi is ready for calls.
    [[nodiscard]] AvahiClient* client() const noexcept { return up_ ? client_.get() : nullptr; }
    [[nodiscard]] const std::string& problem() const noexcept { return problem_; }

    /// What the user set out to do has worked.
    void succeed();
    /// Starts over after a wait, because of an Avahi error code. Allowed within Avahi's callbacks.
    void fail(int error);
    /// Starts over now, which withdraws every object without waiting for Avahi.
    void restart();

private:
    struct Trial;

    static void on_state(AvahiClient* client, AvahiClientState state, void* self) noexcept;
    void start_trial();
    void end_trial();
    void follow_state();
    void disconnect();
    void set_problem(std::string problem);

    EventLoop& loop_;
    const char* consequence_;
    Callbacks callbacks_;
    AvahiPoll poll_;
    std::shared_ptr<Trial> trial_;
    std::optional<Watch> trial_watch_;
    Backoff backoff_{250ms, 30s};
    Timer retry_;
    Timer overdue_;
    Timer follow_;  // the client cannot be freed within its own callbacks
    bool up_ = false;
    bool used_ = false;  // on_up has been called for this client
    int error_ = 0;
    std::string problem_;
    log::Limiter warnings_{5, 5min};
    Handle<AvahiClient, avahi_client_free> client_;
};

}  // namespace sendspind
