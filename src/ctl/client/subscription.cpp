#include "ctl/client/subscription.hpp"

#include <fmt/core.h>

#include "bus/names.hpp"

namespace sendspind::ctl {
namespace {

Fields event_named(const char* name) {
    return Fields{}.add("event", std::string{name});
}

/// Nothing, for a signal of a later release.
std::optional<Fields> decode_signal(const std::string& member, sdbus::Message& message) {
    const auto with_texts = [&](const char* name, std::initializer_list<const char*> keys) {
        Fields event = event_named(name);
        for (const char* key : keys) event.add(key, take<std::string>(message));
        return event;
    };
    if (member == "PropertiesChanged") {
        take<std::string>(message);  // the interface, which the match has checked
        return event_named("changed").add("changes", take_fields(message));
    }
    if (member == "Seeked") {
        return event_named("seeked").add("position_ms", take<std::int64_t>(message));
    }
    if (member == "Underrun") {
        const auto total = static_cast<std::int64_t>(take<std::uint64_t>(message));
        return event_named("underrun").add("total", total);
    }
    if (member == "SourceFinished") {
        const std::int64_t source = take<std::uint32_t>(message);
        return event_named("source_finished")
            .add("source", source)
            .add("reason", take<std::string>(message));
    }
    if (member == "Spectrum")
        return event_named("spectrum").add("levels", take<std::vector<double>>(message));
    if (member == "DeviceChanged") return with_texts("device", {"state", "detail"});
    if (member == "CodeShown") return with_texts("code", {"code", "code_format", "server"});
    if (member == "Finished") return with_texts("finished", {"result", "server"});
    return std::nullopt;
}

}  // namespace

Subscription::Subscription(const PlayerProxy& room, Topic topic)
    : client_{room.client()}, name_{room.bus_name()} {
    const auto from_room = [&](const char* interface) {
        return fmt::format("sender='{}',path='{}',interface='{}'", name_, dbus::kPlayerPath,
                           interface);
    };
    listen(fmt::format("sender='{}',member='NameOwnerChanged',arg0='{}'", kBusDaemon, name_));
    if (topic == Topic::pairing) {
        listen(from_room(dbus::kPairingInterface));
    } else if (topic == Topic::sounds) {
        listen(from_room(dbus::kSoundsInterface));
    } else if (topic == Topic::visualizer) {
        listen(from_room(dbus::kVisualizerInterface));
    } else {
        listen(from_room(dbus::kPlayerInterface));
        listen(
            fmt::format("{},arg0='{}'", from_room(kPropertiesInterface), dbus::kPlayerInterface));
    }
    owner_ = client_->owner(name_);
}

void Subscription::listen(const std::string& rule) {
    const auto handler = [this](sdbus::Message& message) noexcept {
        try {
            receive(message);
        } catch (const sdbus::Error&) {
            return;  // its arguments are not the contract's, and C lies above us
        }
    };
    matches_.push_back(dbus::add_match(client_->connection(), "type='signal'," + rule, handler));
}

void Subscription::receive(sdbus::Message& message) {
    // Anyone may address a signal to us, and sd-bus lets it pass a rule with a well-known sender.
    const std::string sender{message.getSender()};
    const std::string member{message.getMemberName()};
    if (sender == kBusDaemon && member == "NameOwnerChanged") follow_owner(message);
    if (sender != owner_) return;
    if (auto event = decode_signal(member, message)) events_.push_back(std::move(*event));
}

void Subscription::follow_owner(sdbus::Message& message) {
    std::string name;
    std::string before;
    message >> name >> before >> owner_;
    if (!before.empty()) events_.push_back(event_named("gone"));
    if (!owner_.empty()) events_.push_back(event_named("back"));
}

std::optional<Fields> Subscription::next(Interrupts& interrupts,
                                         std::optional<LocalTime> deadline) {
    sdbus::IConnection& connection = client_->connection();
    try {
        while (events_.empty()) {
            if (dbus::process_one(connection)) continue;
            if (interrupts.raised() || (deadline && LocalClock::now() >= *deadline)) return {};
            const auto bus = connection.getEventLoopPollData();
            interrupts.wait({{bus.fd, bus.events, 0}, {dbus::wakeup_fd(connection), POLLIN, 0}},
                            deadline);
        }
    } catch (const sdbus::Error& error) {
        BusClient::fail(error, kBusDaemon);
    }
    Fields event = std::move(events_.front());
    events_.pop_front();
    return event;
}

}  // namespace sendspind::ctl
