// How the groups' places are stored.

#include <algorithm>

#include "server/house/house.hpp"

namespace sendspind {

namespace {

/// How far back a crash can set the position, and how far a power cut can at worst.
constexpr Duration kNotingInterval = 5s;
constexpr Duration kKeepingInterval = 10min;

/// Whether the second may have come of the first with nobody doing anything.
bool only_played_on(const StoredPlayback& before, const StoredPlayback& now) {
    return std::ranges::equal(before.groups, now.groups, [](const auto& a, const auto& b) {
        const bool playing =
            a.second.state == Transport::State::playing && b.second.state == a.second.state;
        return a == b || (a.first == b.first && playing);
    });
}

}  // namespace

void House::restore_places() {
    for (const auto& [id, stored] : store_.playback().groups) {
        Group* group = find(id);
        if (group == nullptr) continue;
        group->music().resume(stored.place, stored.state);
        group->music().finished = stored.finished;
    }
}

void House::on_transport() {
    save_is_due_ = true;
    save_.start(0s);
    events_.on_change();
}

StoredPlayback House::playback() {
    StoredPlayback now{target_};
    for (auto& [id, group] : groups_) {
        const QueueProgramme& music = group.music();
        if (music.has_music())
            now.groups[id] = {music.place(), music.transport().state(), music.finished};
    }
    return now;
}

void House::save_places() {
    save_is_due_ = false;
    if (saved_for_good_) return;
    const StoredPlayback now = playback();
    if (only_played_on(store_.playback(), now) && LocalClock::now() - kept_at_ < kKeepingInterval) {
        store_.keep(now, ServerStore::Promise::hint);
    } else {
        store_.keep(now, ServerStore::Promise::synced);
        kept_at_ = LocalClock::now();
    }
    const auto runs = [](auto& entry) { return entry.second.music().transport().running(); };
    if (std::ranges::any_of(groups_, runs)) save_.start(kNotingInterval);
}

bool House::save_places_if_due() {
    if (!save_is_due_) return false;
    save_places();
    return true;
}

void House::save_places_for_good() {
    if (!saved_for_good_) store_.keep(playback(), ServerStore::Promise::synced);
    saved_for_good_ = true;
}

}  // namespace sendspind
