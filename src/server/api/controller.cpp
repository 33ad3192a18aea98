#include "server/api/controller.hpp"

#include <algorithm>

#include "server/api/api.hpp"

namespace sendspind {
namespace {

/// The command and the arguments that a controller's command stands for.
std::pair<const char*, Record> translate(const std::string& name, std::int64_t value) {
    if (name == "volume") return {"Configure", Record{}.add("volume", value)};
    if (name == "mute") return {"Configure", Record{}.add("muted", value != 0)};
    if (name.starts_with("repeat_"))
        return {"Configure", Record{}.add("repeat", name.substr(name.find('_') + 1))};
    if (name.ends_with("shuffle")) return {"Configure", Record{}.add("shuffle", name == "shuffle")};
    if (name == "seek") return {"Seek", Record{}.add("position_ms", value)};
    if (name == "seek_relative") return {"SeekRelative", Record{}.add("offset_ms", value)};
    if (name == "next") return {"Next", {}};
    if (name == "previous") return {"Previous", {}};
    if (name == "play") return {"Play", {}};
    return {name == "pause" ? "Pause" : "Stop", {}};
}

}  // namespace

Controller controller_of(Group& group) {
    const Programme& programme = group.programme();
    const GroupVolume level = group.members().volume();
    Controller controller{.commands = {"switch"},
                          .volume = level.volume.value_or(100),
                          .muted = level.muted.value_or(false),
                          .repeat = kRepeatNames[static_cast<std::size_t>(group.queue().repeat())],
                          .shuffle = group.queue().shuffled()};
    const auto offer = [&](std::initializer_list<const char*> names) {
        controller.commands.insert(controller.commands.end(), names.begin(), names.end());
    };
    if (level.volume) offer({"volume"});
    if (level.muted) offer({"mute"});
    if (programme.has_music()) offer({"play", "pause", "stop"});
    if (!programme.has_tracks()) return controller;
    offer({"next", "previous", "repeat_off", "repeat_one", "repeat_all", "shuffle", "unshuffle"});
    if (const std::int64_t length = programme.track().duration_ms; length > 0) {
        offer({"seek", "seek_relative"});
        controller.seek_max_ms = length;
    }
    return controller;
}

JsonObject write_controller_state(const Controller& controller, Dialect dialect) {
    std::vector<std::string_view> names{controller.commands.begin(), controller.commands.end()};
    const bool seeks = controller.seek_max_ms && dialect != Dialect::plaintext;
    if (!seeks)
        std::erase_if(names, [](std::string_view name) { return name.starts_with("seek"); });
    JsonObject json;
    json.strings("supported_commands", names)
        .integer("volume", controller.volume)
        .boolean("muted", controller.muted)
        .string("repeat", controller.repeat)
        .boolean("shuffle", controller.shuffle);
    if (seeks) json.integer("seek_max_ms", *controller.seek_max_ms);
    return json;
}

GroupCommand read_controller_command(Json command) {
    GroupCommand read{std::string{command["command"].string()}};
    if (read.name == "volume") read.value = command["volume"].integer(0, 100);
    if (read.name == "mute") read.value = command["mute"].boolean() ? 1 : 0;
    if (read.name == "seek") read.value = command["position_ms"].integer();
    if (read.name == "seek_relative") read.value = command["offset_ms"].integer();
    return read;
}

void run_controller_command(Server& server, Group& group, const GroupCommand& command) {
    const Controller controller = controller_of(group);
    if (!controller.offers(command.name) || command.name == "switch") return;
    if (command.name == "seek" && command.value > controller.seek_max_ms) return;
    // A remote control's play button must not take the group from a live input.
    if (command.name == "play" && group.programme().playing()) return;
    auto [name, arguments] = translate(command.name, command.value);
    execute(command_named(name), Access::playback, {server, std::move(arguments), group.id()},
            [](const Record&, const std::exception_ptr& refusal) {
                if (refusal) log::debug("a controller is refused: {}", message_of(refusal));
            });
}

void on_controller_command(Server& server, const Client& client, Json command) {
    const GroupCommand read = read_controller_command(command);
    if (read.name == "switch") return server.house().on_switch(client);
    if (const KnownPlayer* known = server.clients().record_of(client))
        run_controller_command(server, *server.house().find(known->group), read);
}

}  // namespace sendspind
