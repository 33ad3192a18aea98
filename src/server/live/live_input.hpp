#pragma once

#include <optional>
#include <string>

#include "base/event/event_loop.hpp"
#include "server/clock.hpp"
#include "server/live/fifo_reader.hpp"
#include "server/live/live_stream.hpp"

namespace sendspind {

/// One source of live audio, a FIFO or a room's line-in. It gives its stream the time and a timer.
/// Control thread.
class LiveInput : NonMovable {
public:
    class Owner {
    public:
        virtual ~Owner() = default;
        virtual void on_wakefulness(LiveInput& input) = 0;
        /// There is more on its timeline.
        virtual void on_audio(LiveInput& input) = 0;
    };

    LiveInput(EventLoop& loop, std::string stored_key, std::string shown_name, LiveTiming timing,
              Owner& owner)
        : key{std::move(stored_key)},
          name{std::move(shown_name)},
          stream{timing, [this] { owner_.on_wakefulness(*this); }},
          owner_{owner},
          timer_{loop, [this] { update(); }} {}

    void feed(int rate, std::span<const Frame> frames) {
        stream.feed(rate, frames, server_time());
        update();
    }

    const std::string key;
    std::string name;
    LiveStream stream;
    std::optional<FifoReader> fifo;
    bool takes_over = false;  ///< each of its groups, whatever its route says

private:
    void update() {
        const ServerTime now = server_time();
        if (const auto next = stream.update(now)) timer_.start(*next - now);
        if (stream.awake()) owner_.on_audio(*this);
    }

    Owner& owner_;
    Timer timer_;
};

}  // namespace sendspind
