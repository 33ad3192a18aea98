#pragma once

#include <map>
#include <string>

#include "bus/bus_object.hpp"
#include "player/room.hpp"

namespace sendspind {

/// The org.sendspind.Visualizer1 part of PlayerObject. The server is asked for all that the
/// subscribers want between them, and each is sent its own part of that. Control thread.
class VisualizerInterface : NonMovable {
public:
    VisualizerInterface(BusObject<RoomSnapshot>& object, VisualizerRole& visualizer,
                        ColorRole& color);
    ~VisualizerInterface();

    void unsubscribe(const std::string& name);

private:
    struct Subscriber {
        VisualizerConfig wanted;
        bool colors = false;
    };

    void subscribe(const std::string& name, const Dictionary& given);
    void ask_server();
    void send(const std::string& name, const VisualizerConfig& wanted, const VisualFrame& frame);
    void send_colors(const std::string& name);

    BusObject<RoomSnapshot>& object_;
    VisualizerRole& visualizer_;
    ColorRole& color_;
    std::map<std::string, Subscriber> subscribers_;  // by their names on the bus
};

}  // namespace sendspind
