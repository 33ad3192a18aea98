#pragma once

#include <list>

#include "bus/bus_object.hpp"

namespace sendspind {

/// Calls that are answered later. It must not outlive its connection. Control thread.
class SlowReplies {
public:
    /// Writes the results, or throws as a method may.
    using Write = std::function<void(sdbus::MethodReply&)>;
    /// Replies. Once the SlowReplies has gone, it does nothing.
    using Finish = std::function<void(const Write&)>;

    /// `begin` starts the work, or throws.
    void defer(sdbus::MethodCall& call, const std::function<void(const Finish&)>& begin) {
        const auto held = std::make_shared<sdbus::MethodCall>(call);
        begin([this, weak = std::weak_ptr{held}](const Write& write) {
            const auto waiting = weak.lock();
            if (!waiting) return;
            calls_.remove(waiting);
            send_if_possible([&] { answer(*waiting, write); });
        });
        calls_.push_back(held);
    }

private:
    static void answer(sdbus::MethodCall& call, const Write& write) {
        auto reply = call.createReply();
        try {
            with_bus_errors([&] { write(reply); });
        } catch (const sdbus::Error& error) {
            reply = call.createErrorReply(error);
        }
        if (!call.doesntExpectReply()) dbus::send(reply);
    }

    std::list<std::shared_ptr<sdbus::MethodCall>> calls_;
};

}  // namespace sendspind
