#include "server/house/group.hpp"

namespace sendspind {

Group::Group(const PlaybackMeans& means, GroupId id, const QueueProgramme::Events& events)
    : means_{means},
      id_{std::move(id)},
      on_change_{events.on_change},
      music_{means, events},
      covers_{means.readers, events.on_change} {}

Programme& Group::programme() noexcept {
    if (QueueProgramme* compared = comparison()) return *compared;
    if (live_.chosen() != nullptr) return live_;
    return music_;
}

void Group::refresh() {
    const Programme& heard = programme();
    const auto requirements = members().requirements();
    music_.set_requirements(&heard == &music_ ? requirements : std::nullopt);
    if (comparison_) comparison_->set_requirements(requirements);
    covers_.show(heard.cover_source());
}

void Group::play_passage(std::uint32_t id) {
    music_.play_passage(id);
    live_.release_all();
    end_comparison();
}

void Group::begin_comparison(std::vector<Passage> sides) {
    PlayQueue queue;
    queue.add(std::move(sides));
    queue.set_repeat(Repeat::one);
    queue.set_crossfade(0s);
    if (!comparison_) comparison_.emplace(means_, QueueProgramme::Events{on_change_});
    comparison_->replace(std::move(queue));
    comparison_->play();
}

void Group::end_comparison() {
    comparer.clear();
    if (comparison() != nullptr) comparison_->replace({});
}

}  // namespace sendspind
