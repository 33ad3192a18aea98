#include "bus/server/group_mpris.hpp"

#include "bus/names.hpp"
#include "server/house/controller.hpp"

namespace sendspind {
namespace {

MprisSubject as_mpris_subject(Server& server, const GroupId& id) {
    GroupList& groups = server.groups();
    const auto state = [&server, &groups, id] {
        Group& group = groups.at(id);
        const bool stopped = group.live().chosen() == nullptr &&
                             group.transport().state() == Transport::State::stopped;
        return MprisState{.name = server.clients().group_name(id),
                          .status = group.playing() ? "playing"
                                    : stopped       ? "stopped"
                                                    : "paused",
                          .track = group.track(),
                          .controller = controller_of(group, groups),
                          .volume = group.members().volume().volume.value_or(0),
                          .seeks = group.seeks()};
    };
    return {
        state, [&groups, id] { return std::int64_t{groups.at(id).position() / 1ms}; },
        [&groups, id](const GroupCommand& command) { run_controller_command(command, id, groups); },
        [&groups, id](std::int64_t volume) { groups.at(id).set_volume(volume); }};
}

}  // namespace

std::string bus_label(const GroupId& group) {
    if (group.kind == GroupId::Kind::main) return "main";
    std::string label = group.kind == GroupId::Kind::solo ? "room_" : "group_";
    for (const unsigned char c : group.key) {
        const bool plain = c < 128 && std::isalnum(c) != 0;
        label += plain ? std::string(1, static_cast<char>(c)) : fmt::format("_{:02x}", c);
    }
    return label;
}

GroupMpris::GroupMpris(EventLoop& loop, Server& server, const GroupId& group, BusChoice choice)
    : bus_{loop,
           choice,
           {dbus::name_for(dbus::kServerMprisName, bus_label(group))},
           [this, &server, group](sdbus::IConnection* connection) {
               object_.reset();
               if (connection != nullptr)
                   object_.emplace(*connection, as_mpris_subject(server, group));
           }} {}

}  // namespace sendspind
