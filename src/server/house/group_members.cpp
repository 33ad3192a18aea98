#include "server/house/group_members.hpp"

namespace sendspind {

GroupMembers::GroupMembers(ClientList& clients, const GroupId& group) {
    for (Client& client : clients.all()) {
        const KnownPlayer* known = client.has_roles() ? clients.record_of(client) : nullptr;
        if (known != nullptr && known->group == group) members_.push_back(&client);
    }
}

std::optional<BufferRequirements> GroupMembers::requirements() const {
    std::optional<BufferRequirements> all;
    for (const Client* client : members_) {
        if (!client->ready()) continue;
        const BufferRequirements own = client->profile().requirements();
        all = own.with(all.value_or(own));
    }
    return all;
}

GroupVolume GroupMembers::volume() const {
    GroupVolume all;
    double sum = 0;
    int with_volume = 0;
    for (const Client* client : members_) {
        if (!client->ready()) continue;
        const ClientProfile& profile = client->profile();
        if (profile.takes_mute) all.muted = all.muted.value_or(true) && profile.state->muted;
        if (!profile.takes_volume) continue;
        sum += profile.state->volume;
        ++with_volume;
    }
    if (with_volume > 0) all.volume = static_cast<int>(std::lround(sum / with_volume));
    return all;
}

void GroupMembers::set_volume(int volume) const {
    std::vector<Client*> players;
    std::vector<int> volumes;
    for (Client* client : members_) {
        if (!client->ready() || !client->profile().takes_volume) continue;
        players.push_back(client);
        volumes.push_back(client->profile().state->volume);
    }
    volumes = spread_volume(volumes, volume);
    for (std::size_t i = 0; i < players.size(); ++i)
        players[i]->command("volume", JsonObject{}.integer("volume", volumes[i]));
}

void GroupMembers::set_muted(bool muted) const {
    for (Client* client : members_) {
        if (client->ready() && client->profile().takes_mute)
            client->command("mute", JsonObject{}.boolean("mute", muted));
    }
}

}  // namespace sendspind
