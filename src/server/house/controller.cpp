#include "server/house/controller.hpp"

#include <algorithm>

namespace sendspind {
namespace {

Duration to_duration(std::int64_t milliseconds) {
    return std::chrono::milliseconds{std::clamp<std::int64_t>(milliseconds, INT32_MIN, INT32_MAX)};
}

}  // namespace

Controller controller_of(const Group& group, GroupList& groups) {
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
    const bool live = group.live().chosen() != nullptr;
    if (groups.can_adopt(group)) offer({"play"});
    if (live || !group.queue().empty()) offer({"play", "pause", "stop"});
    if (live || group.queue().empty()) return controller;
    offer({"next", "previous", "repeat_off", "repeat_one", "repeat_all", "shuffle", "unshuffle"});
    if (group.track().duration_ms > 0 && group.find(group.place().id) != nullptr) {
        offer({"seek", "seek_relative"});
        controller.seek_max_ms = group.track().duration_ms;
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

void run_controller_command(const GroupCommand& command, const GroupId& group, GroupList& groups) {
    const auto& [name, argument, value] = command;
    const Controller controller = controller_of(groups.at(group), groups);
    if (!controller.offers(name)) return;
    if (name == "play" && groups.can_adopt(groups.at(group))) groups.set_target(group);

    Group& music = groups.at(group);
    if (name == "volume") music.set_volume(value);
    if (name == "mute") music.members().set_muted(value != 0);
    if (name == "play" && music.live().playing() == nullptr) music.play();
    if (name == "pause") music.pause();
    if (name == "stop") music.stop();
    if (name == "next") music.next();
    if (name == "previous") music.previous();
    if (name.starts_with("repeat_"))
        music.set_repeat(parse_repeat(name.substr(name.find('_') + 1)));
    if (name == "shuffle" || name == "unshuffle") music.set_shuffled(name == "shuffle");
    if (name == "seek" && value >= 0 && value <= controller.seek_max_ms)
        music.seek(to_duration(value));
    if (name == "seek_relative") music.seek_by(to_duration(value));
}

}  // namespace sendspind
