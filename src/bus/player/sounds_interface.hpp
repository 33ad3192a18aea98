#pragma once

#include "bus/slow_replies.hpp"
#include "player/room.hpp"

namespace sendspind {

/// The org.sendspind.Sounds1 part of PlayerObject. A source is owned by the connection that started
/// it. Control thread.
class SoundsInterface : NonMovable {
public:
    SoundsInterface(BusObject<RoomSnapshot>& object, SoundBoard& board);
    ~SoundsInterface();

    void on_departure(const std::string& name);

private:
    void declare_queries();
    void load(sdbus::MethodCall& call, bool then_play);

    BusObject<RoomSnapshot>& object_;
    SoundBoard& board_;
    SlowReplies loading_;
    std::multimap<std::string, bool> loaders_;  // who waits for a load, and whether they have gone
};

}  // namespace sendspind
