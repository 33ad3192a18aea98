#include "ctl/top/spectrum_feed.hpp"

#include "bus/names.hpp"
#include "ctl/client/bus_client.hpp"
#include "ctl/failure.hpp"

namespace sendspind::ctl {

SpectrumFeed::SpectrumFeed(const PlayerProxy& room)
    : room_{room}, subscription_{room, Subscription::Topic::visualizer} {
    subscribe();
}

void SpectrumFeed::subscribe() const {
    constexpr std::uint32_t kBins = 64;
    std::map<std::string, sdbus::Variant> options;
    options.emplace("types", std::vector<std::string>{"spectrum"});
    options.emplace("rate", std::uint32_t{kSpectrumRate});
    options.emplace("bins", kBins);
    try {
        room_.client()->call(room_.bus_name(), dbus::kPlayerPath, dbus::kVisualizerInterface,
                             "Subscribe", options);
    } catch (const Failure&) {
        return;  // the rest of the panel does not depend on it
    }
}

const std::vector<double>& SpectrumFeed::levels(Interrupts& interrupts) {
    const LocalTime now = LocalClock::now();
    try {
        while (const auto event = subscription_.next(interrupts, now)) {
            if (event->text("event") == "back") subscribe();
            levels_ = event->numbers("levels");
            received_ = now;
        }
    } catch (const Failure&) {
        levels_.clear();  // the bus has gone, which the next reading will say
    }
    if (now > received_ + 1s) levels_.clear();
    return levels_;
}

}  // namespace sendspind::ctl
