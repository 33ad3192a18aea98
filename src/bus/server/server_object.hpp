#pragma once

#include "bus/names.hpp"
#include "bus/slow_replies.hpp"
#include "server/server.hpp"
#include "server/web/web_remote.hpp"

namespace sendspind {

/// The object of one group, below /org/sendspind/Server.
std::string path_of(const GroupId& group);

/// The server and one of its groups, as dbus/org.sendspind.Server1.xml describes them. Control
/// thread.
class ServerObject : NonMovable {
public:
    /// With no `group` it is /org/sendspind/Server, and has whichever is the target.
    ServerObject(sdbus::IConnection& connection, Server& server, WebRemote* web,
                 std::optional<GroupId> group);

    void refresh();
    // These are for any group.
    void on_buffer(const GroupId& group, const BufferStatus& status);
    void on_skipped(const GroupId& group, std::uint32_t id, const std::string& reason);

private:
    [[nodiscard]] Group& group() const {
        return group_ ? server_.groups().at(*group_) : server_.groups().target();
    }
    /// They differ, so that a program which listens for Server1 hears only of the target.
    [[nodiscard]] const char* interface() const noexcept {
        return group_ ? dbus::kGroupInterface : dbus::kServerInterface;
    }
    void declare_properties();
    void declare_transport();
    void declare_queue();
    // In house_members.cpp.
    void declare_players();
    void declare_groups();
    void declare_live_inputs();
    // In music_members.cpp.
    void declare_library();
    void declare_web();
    void reply_from_index(sdbus::MethodCall& call,
                          const std::function<SlowReplies::Write(MusicIndex&)>& query);
    void defer(sdbus::MethodCall& call,
               const std::function<void(const SlowReplies::Finish&)>& begin);
    void add(sdbus::MethodCall& call);

    Server& server_;
    WebRemote* web_;
    std::optional<GroupId> group_;
    ServerSnapshot announced_;
    std::vector<PlayerStatus> announced_players_;
    std::vector<LiveStatus> announced_inputs_;
    SlowReplies slow_;
    BusObject<ServerSnapshot> object_;
};

}  // namespace sendspind
