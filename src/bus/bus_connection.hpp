#pragma once

#include <future>

#include "base/event/backoff.hpp"
#include "base/event/jobs.hpp"
#include "bus/choice.hpp"
#include "bus/sdbus.hpp"

namespace sendspind {

/// Keeps a connection to D-Bus on the event loop, for as long as there is a bus to be had.
/// It never waits for the bus. Connecting and claiming names block, so a job does that, and what
/// the socket cannot take is queued. Control thread.
class BusConnection final : LoopGuest, NonMovable {
public:
    /// Called with each new connection before any of its messages, and with null before it goes.
    using OnConnection = std::function<void(sdbus::IConnection*)>;
    /// Called with a name that has left the bus.
    using OnDeparture = std::function<void(const std::string&)>;

    BusConnection(EventLoop& loop, BusChoice choice, std::vector<std::string> names,
                  OnConnection on_connection, OnDeparture on_departure = {});
    ~BusConnection() override;

    /// Runs the loop for up to a second until the first attempt has ended, so that a daemon that
    /// says it is ready has its names.
    void wait_for_first_attempt() {
        loop_.run_until([this] { return jobs_.size() == 0; }, 1s);
    }

private:
    struct Attempt {
        std::unique_ptr<sdbus::IConnection> connection;
        sdbus::Slot departures;
        std::string outcome;  // which bus, or what went wrong
    };

    /// A job's thread.
    static Attempt join(BusChoice choice, const std::vector<std::string>& names,
                        const OnDeparture& on_departure, const Abandoned& abandoned);
    void start_attempt();
    void finish_attempt(Attempt attempt);
    void lose(const std::string& reason);
    void drop();
    std::optional<Duration> prepare() override;

    EventLoop& loop_;
    BusChoice choice_;
    std::vector<std::string> names_;
    OnConnection on_connection_;
    OnDeparture on_departure_;
    std::unique_ptr<sdbus::IConnection> connection_;
    sdbus::Slot departures_;
    std::optional<Watch> watch_;
    std::optional<Watch> wakeup_watch_;
    unsigned events_ = 0;
    bool ready_ = false;  // there may be something to process
    std::string last_failure_;
    Backoff backoff_{100ms, 30s};
    Timer retry_;
    Timer frozen_;  // runs while messages are queued and the bus is not reading
    Jobs jobs_{loop_};
};

}  // namespace sendspind
