// The one place where builds with and without Avahi differ.
#include "net/mdns.hpp"

#ifdef SENDSPIND_AVAHI

#include "net/avahi_advertisement.hpp"
#include "net/avahi_browser.hpp"

namespace sendspind {

std::unique_ptr<Advertisement> Advertisement::start(EventLoop& loop, const char* type,
                                                    const std::string& name, const Address& address,
                                                    const std::function<void()>& on_change) {
    return std::make_unique<AvahiAdvertisement>(loop, type, name, address, on_change);
}

std::unique_ptr<Browser> Browser::start(EventLoop& loop, const char* type,
                                        const std::function<void()>& on_change) {
    return std::make_unique<AvahiBrowser>(loop, type, on_change);
}

}  // namespace sendspind

#else

namespace sendspind {

std::unique_ptr<Advertisement> Advertisement::start(EventLoop&, const char*, const std::string&,
                                                    const Address&, const std::function<void()>&) {
    return nullptr;
}

std::unique_ptr<Browser> Browser::start(EventLoop&, const char*, const std::function<void()>&) {
    throw BadInput{"this build has no Avahi, so it cannot discover servers: give an address"};
}

}  // namespace sendspind

#endif
