#include "server/house/additions.hpp"

#include <algorithm>
#include <utility>

namespace sendspind {
namespace {

constexpr std::size_t kAddedAtOnce = 100;
constexpr std::size_t kRemovedAtOnce = 4;

}  // namespace

Additions::Additions(EventLoop& loop, GroupList& groups)
    : groups_{groups}, step_{loop, [this] { step(); }} {}

void Additions::push(Addition addition) {
    waiting_.push_back(std::move(addition));
    if (!step_.running()) step_.start(0s);
}

void Additions::finish_all() {
    while (!waiting_.empty()) step();
    step_.stop();
}

void Additions::step() {
    Addition& addition = waiting_.front();
    Group* group = addition.group ? &groups_.at(*addition.group) : groups_.follower();
    if (group == nullptr || (remove_some(*group, addition) && add_some(*group, addition))) {
        if (group != nullptr && !ids_.empty()) place(*group, addition.when);
        Addition finished = std::move(addition);
        waiting_.pop_front();
        done_ = 0;
        const auto ids = std::exchange(ids_, {});
        if (finished.on_added) finished.on_added(ids, finished.problems);
        if (finished.passages.size() > kAddedAtOnce)
            disposer_.submit([held = std::move(finished.passages)] {});
    }
    if (!waiting_.empty()) step_.start(500us);
}

bool Additions::remove_some(Group& group, Addition& addition) {
    for (std::size_t i = 0; i < kRemovedAtOnce && !addition.gone.empty(); ++i) {
        const std::uint32_t id = group.queue().id_like(addition.gone.back());
        if (id != 0 && id != group.place().id) group.remove(id);
        addition.gone.pop_back();
    }
    return addition.gone.empty();
}

bool Additions::add_some(Group& group, Addition& addition) {
    const PlayQueue& queue = group.queue();
    std::vector<Passage> some;
    try {
        // What was asked for comes whole or not at all. The music folders fill what room there is.
        if (addition.group) queue.check_room_for(addition.passages.size() - done_);
        const std::size_t end = std::min(done_ + kAddedAtOnce, addition.passages.size());
        for (; done_ < end; ++done_) {
            Passage& passage = addition.passages[done_];
            if (addition.only_missing &&
                (queue.id_like(passage) != 0 || queue.id_like({.path = passage.path}) != 0))
                continue;
            queue.check_room_for(some.size() + 1);
            some.push_back(std::move(passage));
        }
    } catch (const BadInput& error) {
        addition.problems.emplace_back(error.what());
        if (!addition.group) overflows_.warning("not all the music is queued: {}", error.what());
        done_ = addition.passages.size();
    }
    if (!some.empty()) std::ranges::copy(group.add(some), std::back_inserter(ids_));
    return done_ == addition.passages.size();
}

void Additions::place(Group& group, Addition::When when) const {
    group.shuffle_added(ids_.size());
    if (when == Addition::When::last) return;
    const std::uint32_t first = group.bring_forward(ids_.size());
    if (when == Addition::When::now && first != 0) group.play_passage(first);
}

}  // namespace sendspind
