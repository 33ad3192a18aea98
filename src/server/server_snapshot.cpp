// What the operator is told.
#include "crypto/base64.hpp"
#include "server/server.hpp"

namespace sendspind {

std::string Server::silence_reason(const Group& group) const {
    const Transport& transport = group.transport();
    if (group.live().chosen() != nullptr) {
        if (!group.playing()) return "Playback is paused.";
        if (group.members().requirements()) return {};
    } else {
        if (group.queue().empty()) return "The queue is empty.";
        if (transport.state() == Transport::State::stopped) return "Playback is stopped.";
        if (transport.state() == Transport::State::paused) return "Playback is paused.";
        if (transport.buffering()) return "Waiting for audio from the file.";
        if (transport.running()) return {};
    }
    const std::string name = clients_.group_name(group.id());
    for (const PlayerStatus& player : clients_.statuses()) {
        if (!player.problem.empty() && (player.group.empty() || player.group == name))
            return fmt::format("Waiting for a player. {} will not play: {}.", quote(player.name),
                               player.problem);
    }
    return fmt::format("Waiting for a player in the group {}.", quote(name));
}

ServerSnapshot Server::snapshot(Group& group) {
    const Transport& transport = group.transport();
    const LiveInput* live = group.live().chosen();
    constexpr std::array kStates{"stopped", "paused", "playing"};
    const char* state =
        transport.buffering() ? "buffering" : kStates[static_cast<std::size_t>(transport.state())];
    if (live != nullptr) state = group.playing() ? "playing" : "paused";
    return {.id = to_base64url(store_.identity().public_key),
            .name = name_,
            .port = clients_.port(),
            .state = state,
            .silence_reason = silence_reason(group),
            .current = transport.heard().place.id,
            .track = group.track(),
            .queue_length = group.queue().size(),
            .repeat = group.queue().repeat(),
            .shuffled = group.queue().shuffled(),
            .group = clients_.group_name(group.id()),
            .group_volume = group.members().volume(),
            .queue_edits = group.edits(),
            .live_input = live != nullptr ? live->name : "",
            .is_target = &group == &groups_.target(),
            .crossfade = transport.crossfade(),
            .collection = collection_.status()};
}

std::string Server::summary() {
    const auto heard = std::ranges::count_if(
        groups_.all(), [](Group& group) { return group.timeline() != nullptr; });
    const ServerSnapshot now = snapshot(groups_.target());
    if (heard > 1 ||
        (heard == 1 && !now.silence_reason.empty() && groups_.target().timeline() == nullptr))
        return fmt::format("Playing in {} of {} groups.", heard, groups_.all().size());
    return now.silence_reason.empty() ? fmt::format("Playing {}.", quote(now.track.title))
                                      : now.silence_reason;
}

}  // namespace sendspind
