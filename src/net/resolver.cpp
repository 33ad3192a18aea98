#include "net/resolver.hpp"

#include <netdb.h>
#include <sys/epoll.h>

#include <cstring>

#include "net/address.hpp"

namespace sendspind {
namespace {

Resolution::Result look_up(const std::string& host) {
    const addrinfo hints{.ai_socktype = SOCK_STREAM};
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(host.c_str(), nullptr, &hints, &found); error != 0) {
        return {.error = gai_strerror(error)};
    }
    const Handle<addrinfo, freeaddrinfo> owner{found};
    Resolution::Result result;
    for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
        Address address{.size = entry->ai_addrlen};
        std::memcpy(&address.storage, entry->ai_addr, entry->ai_addrlen);
        result.addresses.push_back(address.host());
    }
    return result;
}

}  // namespace

struct Resolution::Shared {
    Wakeup done;
    std::mutex mutex;
    Result result;
};

Resolution::Resolution(EventLoop& loop, std::string host, std::function<void(Result)> on_done)
    : shared_{std::make_shared<Shared>()},
      watch_{loop, shared_->done.fd(), EPOLLIN, [this, on_done = std::move(on_done)](unsigned) {
                 shared_->done.clear();
                 std::unique_lock lock{shared_->mutex};
                 Result result = std::move(shared_->result);
                 lock.unlock();
                 std::function{on_done}(std::move(result));  // a copy, which outlives this object
             }} {
    // Detached, because getaddrinfo() cannot be interrupted and must not hold up an exit.
    std::thread{[shared = shared_, host = std::move(host)] {
        Result result = look_up(host);
        const std::scoped_lock lock{shared->mutex};
        shared->result = std::move(result);
        shared->done.signal();
    }}.detach();
}

}  // namespace sendspind
