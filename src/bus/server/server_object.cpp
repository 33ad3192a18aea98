#include "bus/server/server_object.hpp"

#include <algorithm>

#include "bus/names.hpp"
#include "server/api/records.hpp"

namespace sendspind {

namespace {

dbus::Arguments bus_arguments(const Parameters& parameters) {
    dbus::Arguments arguments;
    for (const auto& [name, type] : parameters) {
        arguments.signature += type;
        arguments.names.push_back(name);
    }
    return arguments;
}

/// What BusObject streams into a property's reply.
struct PropertyValue {
    Value value;

    friend sdbus::Message& operator<<(sdbus::Message& message, const PropertyValue& property) {
        append_value(dbus::raw_message(message), property.value);
        return message;
    }
};

}  // namespace

struct ServerObject::Property {
    const char* name;
    const char* type;
    const char* field;  ///< of the record
    Command::Scope scope;
    const char* command = nullptr;  ///< that sets it
    const char* argument = field;
};

std::span<const ServerObject::Property> ServerObject::properties() {
    using enum Command::Scope;
    static const auto kProperties = std::to_array<Property>({
        {"Version", "s", "version", house},
        {"Id", "s", "server_id", house},
        {"Name", "s", "server_name", house},
        {"Port", "u", "port", house},
        {"Problems", "as", "problems", house},
        {"Library", "a{sv}", "library", house},
        {"Group", "s", "name", group, "SetTarget", "group"},
        {"GroupId", "s", "id", group},
        {"State", "s", "state", group},
        {"SilenceReason", "s", "silence_reason", group},
        {"Current", "u", "current", group},
        {"Track", "a{sv}", "track", group},
        {"LiveInput", "s", "live_input", group},
        {"Comparing", "b", "comparing", group},
        {"QueueLength", "u", "queue_length", group},
        {"CanUndo", "b", "can_undo", group},
        {"Repeat", "s", "repeat", group, "Configure"},
        {"Shuffle", "b", "shuffle", group, "Configure"},
        {"Follow", "b", "follow", group, "Configure"},
        {"Crossfade", "d", "crossfade", group, "Configure"},
        {"Volume", "u", "volume", group, "Configure"},
        {"Muted", "b", "muted", group, "Configure"},
    });
    return kProperties;
}

ServerObject::ServerObject(sdbus::IConnection& connection, Server& server,
                           std::optional<GroupId> group)
    : server_{server},
      group_{std::move(group)},
      announced_{state()},
      object_{connection, (group_ ? object_path(*group_) : dbus::kServerPath).c_str(),
              [this] { return announced_; }} {
    object_.interface(interface());
    declare_members();
    object_.publish();
    sd_bus_slot* slot = nullptr;
    sd_bus_add_object(dbus::raw_connection(connection), &slot,
                      (group_ ? object_path(*group_) : dbus::kServerPath).c_str(), on_message,
                      this);
    setter_.reset(slot);
}

/// They differ, so that a program which listens for Server1 hears only of the target.
const char* ServerObject::interface() const noexcept {
    return group_ ? dbus::kGroupInterface : dbus::kServerInterface;
}

Record ServerObject::state() const {
    Record record = group_record(server_, *server_.house().find(group()));
    if (!group_) record.append(house_record(server_));
    return record;
}

void ServerObject::declare_members() {
    for (const Property& property : properties()) {
        if (!has(property.scope)) continue;
        const char* field = property.field;
        object_.property(
            property.name, property.type,
            [field](const Record& state) { return PropertyValue{state.at(field)}; },
            [field](const Record& a, const Record& b) { return a.at(field) != b.at(field); });
        // on_message() takes every call with a value of the right type.
        if (property.command != nullptr && has(command_named(property.command).scope))
            object_.settable<bool>([](bool) {});
    }
    for (const Command& command : server_commands()) {
        const Signature& signature = command.signature;
        if (signature.name == nullptr || !has(command.scope)) continue;
        object_.slow_method(signature.name, bus_arguments(signature.in),
                            bus_arguments(signature.out),
                            [this, &command](sdbus::MethodCall& given) {
                                sd_bus_message* message = dbus::raw_message(given);
                                call(command, read_arguments(message, command.signature), message);
                            });
    }
    object_.signal("QueueChanged", {});
    object_.signal("BufferChanged", {"usu", {"id", "state", "percent"}});
    object_.signal("PassageSkipped", {"us", {"id", "reason"}});
    if (group_) return;
    object_.signal("PlayersChanged", {});
    object_.signal("LiveInputsChanged", {});
}

/// The bus's policy has let through only what its sender is trusted with.
void ServerObject::call(const Command& command, Record arguments, sd_bus_message* message) {
    const std::shared_ptr<sd_bus_message> held{sd_bus_message_ref(message), sd_bus_message_unref};
    execute(command, Access::local,
            {server_, std::move(arguments), group(), sd_bus_message_get_sender(message)},
            [held, &command](const Record& results, const std::exception_ptr& refusal) {
                reply_to_call(held.get(), command.signature.out, results, refusal);
            });
}

/// Sets a property. sd-bus would answer as soon as a setter returns, which is before the value is
/// stored. Returns 0 to leave the message to sd-bus.
int ServerObject::on_message(sd_bus_message* message, void* self,
                             sd_bus_error* /*error*/) noexcept {
    auto& object = *static_cast<ServerObject*>(self);
    const char* interface = nullptr;
    const char* name = nullptr;
    if (sd_bus_message_is_method_call(message, "org.freedesktop.DBus.Properties", "Set") <= 0 ||
        sd_bus_message_has_signature(message, "ssv") <= 0 ||
        sd_bus_message_read(message, "ss", &interface, &name) < 0)
        return 0;
    const auto property = std::ranges::find(properties(), std::string_view{name}, &Property::name);
    if (interface != std::string_view{object.interface()} || property == properties().end() ||
        property->command == nullptr || !object.has(command_named(property->command).scope))
        return 0;
    try {
        const Value value = read_variant(message, {property->name, property->type});
        object.call(command_named(property->command), Record{}.add(property->argument, value),
                    message);
    } catch (const std::exception&) {
        reply_to_call(message, {}, {}, std::current_exception());
    }
    return 1;
}

void ServerObject::refresh() {
    const Record before = std::exchange(announced_, state());
    object_.refresh(before, announced_);
    const auto differs = [&](const char* field) {
        return before.at(field) != announced_.at(field);
    };
    if (differs("queue_edits") || differs("id")) object_.emit(interface(), "QueueChanged");
    if (group_) return;
    const auto players = std::exchange(announced_players_, server_.players().statuses());
    if (players != announced_players_) object_.emit(interface(), "PlayersChanged");
    const auto inputs = std::exchange(announced_inputs_, server_.live().statuses());
    if (inputs != announced_inputs_) object_.emit(interface(), "LiveInputsChanged");
}

void ServerObject::on_buffer(const GroupId& group, const BufferStatus& status) {
    if (group != this->group()) return;
    object_.emit(interface(), "BufferChanged", status.id, std::string{name_of(status.state)},
                 natural(status.percent));
}

void ServerObject::on_skipped(const GroupId& group, std::uint32_t id, const std::string& reason) {
    if (group == this->group()) object_.emit(interface(), "PassageSkipped", id, bus_text(reason));
}

}  // namespace sendspind
