#pragma once

#include <deque>
#include <optional>
#include <string>
#include <vector>

#include "ctl/client/bus_client.hpp"
#include "ctl/client/player_proxy.hpp"
#include "ctl/interrupts.hpp"

namespace sendspind::ctl {

/// A room's signals, each as fields of which the first is `event`. Besides the topic's own there
/// are "gone" and "back", as the daemon leaves and joins the bus.
class Subscription : NonMovable {
public:
    enum class Topic {
        player,      ///< changed, seeked, underrun, device
        pairing,     ///< code, finished
        sounds,      ///< source_finished
        visualizer,  ///< spectrum, once Subscribe has been called
    };

    Subscription(const PlayerProxy& room, Topic topic);

    /// Waits for an event. There is none if the deadline or an interrupt comes first.
    std::optional<Fields> next(Interrupts& interrupts, std::optional<LocalTime> deadline = {});

private:
    void listen(const std::string& rule);
    void receive(sdbus::Message& message);
    void follow_owner(sdbus::Message& message);

    std::shared_ptr<BusClient> client_;
    std::string name_;
    std::string owner_;
    std::deque<Fields> events_;
    std::vector<sdbus::Slot> matches_;
};

}  // namespace sendspind::ctl
