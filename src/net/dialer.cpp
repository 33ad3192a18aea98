#include "net/dialer.hpp"

namespace sendspind {
namespace {

constexpr Duration kConnectTimeout = 5s;
constexpr Duration kLasting = 5s;

}  // namespace

Dialer::Dialer(EventLoop& loop, WebSocketHub& hub, Url url, OnOpen on_open)
    : loop_{loop},
      hub_{hub},
      url_{std::move(url)},
      on_open_{std::move(on_open)},
      retry_{loop, [this] { resolve(); }},
      timeout_{loop, [this] { try_next("no answer"); }} {
    retry_.start(0s);
}

void Dialer::redial() {
    if (LocalClock::now() - opened_ >= kLasting) backoff_.reset();
    retry_.start(backoff_.next());
}

void Dialer::resolve() {
    resolution_.emplace(loop_, url_.host, [this](Resolution::Result result) {
        resolution_.reset();
        addresses_ = std::move(result.addresses);
        try_next(result.error);
    });
}

void Dialer::try_next(const std::string& last_failure) {
    timeout_.stop();
    socket_.reset();
    if (addresses_.empty()) {
        const Duration wait = backoff_.next();
        failures_.warning("cannot reach {}: {}; trying again in {:.1f} s", url_.text(),
                          last_failure, to_seconds(wait));
        retry_.start(wait);
        return;
    }
    socket_ = hub_.dial(url_, addresses_.front());
    socket_->set_handler(*this);
    addresses_.erase(addresses_.begin());
    timeout_.start(kConnectTimeout);
}

void Dialer::on_open() {
    timeout_.stop();
    opened_ = LocalClock::now();
    on_open_(std::move(socket_));
}

}  // namespace sendspind
