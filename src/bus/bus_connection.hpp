#pragma once

#include <future>

#include "base/event/backoff.hpp"
#include "base/event/mailbox.hpp"
#include "base/event/worker.hpp"
#include "bus/choice.hpp"
#include "bus/sdbus.hpp"

namespace sendspind {

/// Keeps a connection to D-Bus on the event loop, for as long as there is a bus to be had.
/// Connecting and claiming names block, so another thread does that. Control thread.
class BusConnection final : LoopGuest, NonMovable {
public:
    /// Called with each new connection before any of its messages, and with null before it goes.
    using OnConnection = std::function<void(sdbus::IConnection*)>;
    /// Called with a name that has left the bus.
    using OnDeparture = std::function<void(const std::string&)>;

    BusConnection(EventLoop& loop, BusChoice choice, std::vector<std::string> names,
                  OnConnection on_connection, OnDeparture on_departure = {});
    ~BusConnection() override;

    /// Waits up to a second for the first attempt, so that a daemon that says it is ready has its
    /// names.
    void wait_for_first_attempt() const { attempt_.wait_for(1s); }

private:
    struct Attempt {
        std::unique_ptr<sdbus::IConnection> connection;
        sdbus::Slot departures;
        std::string outcome;  // which bus, or what went wrong
    };

    /// The worker's thread.
    [[nodiscard]] Attempt join() const;
    void start_attempt();
    void finish_attempt();
    void lose(const sdbus::Error& error);
    void drop();
    std::optional<Duration> prepare() override;

    EventLoop& loop_;
    Mailbox mailbox_{loop_};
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
    std::future<Attempt> attempt_;
    std::string last_failure_;
    Backoff backoff_{100ms, 30s};
    Timer retry_;
    Worker worker_;
};

}  // namespace sendspind
