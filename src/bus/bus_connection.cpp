#include "bus/bus_connection.hpp"

#include <poll.h>
#include <sys/epoll.h>
#include <sys/socket.h>

#include <utility>

#include "base/log.hpp"
#include "bus/bus_object.hpp"
#include "bus/names.hpp"

namespace sendspind {
namespace {

/// A bus that leaves the socket full for this long is given up, so that the queue has a bound.
constexpr Duration kFrozenAfter = 10s;

/// The bus tells of a departure only after the last call from there, so none can be missed.
sdbus::Slot watch_departures(sdbus::IConnection& connection,
                             const BusConnection::OnDeparture& tell) {
    return dbus::add_match(
        connection, "type='signal',sender='org.freedesktop.DBus',member='NameOwnerChanged',arg2=''",
        [tell](sdbus::Message& signal) {
            if (std::string_view{"org.freedesktop.DBus"} != signal.getSender()) return;
            std::string name;
            signal >> name;
            tell(name);
        });
}

}  // namespace

BusConnection::BusConnection(EventLoop& loop, BusChoice choice, std::vector<std::string> names,
                             OnConnection on_connection, OnDeparture on_departure)
    : loop_{loop},
      choice_{choice},
      names_{std::move(names)},
      on_connection_{std::move(on_connection)},
      on_departure_{std::move(on_departure)},
      retry_{loop, [this] { start_attempt(); }},
      frozen_{loop, [this] { lose("it has stopped reading"); }} {
    loop_.add(*this);
    start_attempt();
}

BusConnection::~BusConnection() {
    drop();
    loop_.remove(*this);
}

BusConnection::Attempt BusConnection::join(BusChoice choice, const std::vector<std::string>& names,
                                           const OnDeparture& on_departure,
                                           const Abandoned& abandoned) {
    Attempt attempt;
    std::string bus = "the session bus";
    try {
        try {
            if (choice != BusChoice::system)
                attempt.connection = sdbus::createSessionBusConnection();
        } catch (const sdbus::Error&) {
            if (choice == BusChoice::session) throw;
        }
        if (!attempt.connection) {
            bus = "the system bus";
            attempt.connection = sdbus::createSystemBusConnection();
        }
        if (abandoned) return {};  // and its names may be a successor's by now
        bus += " as " + names.front();
        if (on_departure) attempt.departures = watch_departures(*attempt.connection, on_departure);
        for (const std::string& name : names) attempt.connection->requestName(dbus::BusName{name});
        attempt.outcome = bus;
    } catch (const sdbus::Error& error) {
        const char* rival =
            names.front() == dbus::kServerName || names.front().starts_with(dbus::kServerMprisName)
                ? "another server has that name"
                : "another sendspind has that name, so give this one an --instance";
        const bool taken = error.getName().find("FileExists") != std::string::npos;
        attempt.departures.reset();
        attempt.connection.reset();
        attempt.outcome = bus + ": " + (taken ? rival : error.getMessage());
    }
    return attempt;
}

void BusConnection::start_attempt() {
    const auto job = [choice = choice_, names = names_,
                      on_departure = on_departure_](const Abandoned& abandoned) {
        return join(choice, names, on_departure, abandoned);
    };
    jobs_.run(job, [this](std::future<Attempt> attempt) { finish_attempt(attempt.get()); });
}

void BusConnection::finish_attempt(Attempt attempt) {
    if (!attempt.connection) {
        if (last_failure_ != attempt.outcome) {
            last_failure_ = attempt.outcome;
            log::warning("cannot join {}; playing without it, and trying again", attempt.outcome);
        }
        return retry_.start(backoff_.next());
    }
    connection_ = std::move(attempt.connection);
    departures_ = std::move(attempt.departures);
    last_failure_.clear();
    backoff_.reset();
    const auto on_ready = [this](unsigned events) {
        ready_ = true;
        if ((events & EPOLLOUT) != 0) frozen_.stop();
    };
    watch_.emplace(loop_, connection_->getEventLoopPollData().fd, events_ = EPOLLIN, on_ready);
    if (const int fd = dbus::wakeup_fd(*connection_); fd >= 0) {
        wakeup_watch_.emplace(loop_, fd, EPOLLIN, on_ready);
    }
    ready_ = true;
    try {
        on_connection_(connection_.get());
        log::write(names_.front().starts_with(dbus::kServerMprisName) ? log::Level::debug
                                                                      : log::Level::info,
                   "joined " + attempt.outcome);
    } catch (const sdbus::Error& error) {
        lose(error.getMessage());
    }
}

void BusConnection::lose(const std::string& reason) {
    log::warning("lost the bus: {}", reason);
    drop();
    retry_.start(backoff_.next());
}

void BusConnection::drop() {
    if (!connection_) return;
    on_connection_(nullptr);
    watch_.reset();
    wakeup_watch_.reset();
    departures_.reset();
    frozen_.stop();
    // Closing waits until all that is queued is written, unless writing fails.
    send_if_possible([this] { shutdown(connection_->getEventLoopPollData().fd, SHUT_RDWR); });
    connection_.reset();
}

std::optional<Duration> BusConnection::prepare() {
    if (!connection_) return std::nullopt;
    try {
        // One message a cycle, so that a busy caller cannot keep the network waiting.
        const bool handled = std::exchange(ready_, false) && dbus::process_one(*connection_);
        const auto poll = connection_->getEventLoopPollData();
        // No call is read while messages are queued, so that replies cannot pile up.
        const bool backed_up = (poll.events & POLLOUT) != 0;
        const unsigned events = backed_up ? EPOLLOUT : EPOLLIN;
        if (events_ != events) watch_->set_events(events);
        events_ = events;
        if (!backed_up) {
            frozen_.stop();
            ready_ = handled || poll.getPollTimeout() == 0;
        } else if (!frozen_.running()) {
            frozen_.start(kFrozenAfter);
        }
        // What was handled may have queued messages on other connections too.
        return handled || ready_ ? std::optional<Duration>{0s} : std::nullopt;
    } catch (const sdbus::Error& error) {
        lose(error.getMessage());
        return std::nullopt;
    }
}

}  // namespace sendspind
