#include "bus/bus_connection.hpp"

#include <sys/epoll.h>

#include "base/log.hpp"
#include "bus/bus_object.hpp"
#include "bus/names.hpp"

namespace sendspind {
namespace {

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
      retry_{loop, [this] { start_attempt(); }} {
    loop_.add(*this);
    start_attempt();
}

BusConnection::~BusConnection() {
    drop();
    loop_.remove(*this);
}

BusConnection::Attempt BusConnection::join() const {
    Attempt attempt;
    std::string bus = "the session bus";
    try {
        try {
            if (choice_ != BusChoice::system)
                attempt.connection = sdbus::createSessionBusConnection();
        } catch (const sdbus::Error&) {
            if (choice_ == BusChoice::session) throw;
        }
        if (!attempt.connection) {
            bus = "the system bus";
            attempt.connection = sdbus::createSystemBusConnection();
        }
        bus += " as " + names_.front();
        if (on_departure_)
            attempt.departures = watch_departures(*attempt.connection, on_departure_);
        for (const std::string& name : names_) attempt.connection->requestName(dbus::BusName{name});
        attempt.outcome = bus;
    } catch (const sdbus::Error& error) {
        const char* rival = names_.front() == dbus::kServerName ||
                                    names_.front().starts_with(dbus::kServerMprisName)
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
    const auto promise = std::make_shared<std::promise<Attempt>>();
    attempt_ = promise->get_future();
    worker_.submit([this, promise] {
        promise->set_value(join());
        mailbox_.post([this] { finish_attempt(); });
    });
}

void BusConnection::finish_attempt() {
    Attempt attempt = attempt_.get();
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
    const auto on_ready = [this](unsigned) { ready_ = true; };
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
        lose(error);
    }
}

void BusConnection::lose(const sdbus::Error& error) {
    log::warning("lost the bus: {}", error.getMessage());
    drop();
    retry_.start(backoff_.next());
}

void BusConnection::drop() {
    if (!connection_) return;
    on_connection_(nullptr);
    watch_.reset();
    wakeup_watch_.reset();
    departures_.reset();
    send_if_possible(*connection_, [] {});  // closing would wait for a frozen bus too
    connection_.reset();
}

std::optional<Duration> BusConnection::prepare() {
    if (!connection_) return std::nullopt;
    try {
        // One message a cycle, so that a busy caller cannot keep the network waiting.
        if (ready_ || connection_->getEventLoopPollData().getPollTimeout() == 0) {
            ready_ = dbus::process_one(*connection_);
        }
        const auto poll = connection_->getEventLoopPollData();
        const auto events = static_cast<unsigned>(poll.events);  // poll's bits are epoll's
        if (events_ != events) watch_->set_events(events);
        events_ = events;
        const int timeout = ready_ ? 0 : poll.getPollTimeout();
        if (timeout < 0) return std::nullopt;
        return std::chrono::milliseconds{timeout};
    } catch (const sdbus::Error& error) {
        lose(error);
        return std::nullopt;
    }
}

}  // namespace sendspind
