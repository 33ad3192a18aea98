#include "bus/server/group_mpris.hpp"

#include "base/refusal.hpp"
#include "bus/names.hpp"
#include "server/api/controller.hpp"

namespace sendspind {

namespace {

MprisState mpris_state(Server& server, Group& group) {
    const Programme& programme = group.programme();
    const auto state = std::min(programme.state(), Programme::State::playing);
    return {.name = server.house().name_of(group.id()),
            .status = kProgrammeStates[static_cast<std::size_t>(state)],
            .track = programme.track(),
            .controller = controller_of(group),
            .volume = group.members().volume().volume.value_or(0),
            .seeks = group.music().seeks()};
}

/// The object goes in the same cycle as its group.
MprisSubject as_mpris_subject(Server& server, Group& group) {
    return {[&] { return mpris_state(server, group); },
            [&] { return std::int64_t{group.programme().position() / 1ms}; },
            [&](const GroupCommand& command) { run_controller_command(server, group, command); },
            [&](std::int64_t volume) {
                run_controller_command(server, group, {"volume", "volume", volume});
            }};
}

}  // namespace

GroupMpris::GroupMpris(EventLoop& loop, Server& server, Group& group, BusChoice choice)
    : bus_{loop,
           choice,
           {dbus::name_for(dbus::kServerMprisName, group.id().text())},
           [this, &server, &group](sdbus::IConnection* connection) {
               object_.reset();
               if (connection != nullptr)
                   object_.emplace(*connection, as_mpris_subject(server, group));
           }} {}

}  // namespace sendspind
