#include "server/house/queue_editor.hpp"

#include <algorithm>

#include "base/refusal.hpp"

namespace sendspind {

namespace {

using Policy = QueueFiles::IfDiskFails;

/// What an addition has led to.
struct Placed {
    std::vector<std::uint32_t> ids;
    std::uint32_t first = 0;  ///< in the order of play
};

/// `current` is the id of the passage that is heard.
Placed place_addition(PlayQueue& queue, const Addition& addition, std::uint32_t current) {
    Placed placed{queue.add(addition.passages(queue))};
    if (placed.ids.empty()) return placed;
    const std::size_t earlier = queue.size() - placed.ids.size();
    const auto heard = queue.place_of(current);
    const std::size_t next = heard ? *heard + 1 : 0;
    queue.shuffle_last(queue.size() - (addition.mixes_in && heard ? next : earlier));
    if (addition.when == Addition::When::last) return placed;
    if (next < earlier) queue.move_last(placed.ids.size(), next);
    placed.first = queue.id_at(next);
    return placed;
}

}  // namespace

QueueEditor::QueueEditor(EventLoop& loop, House& house, const ServerStore& store,
                         std::function<void()> on_change)
    : house_{house},
      files_{std::make_shared<QueueFiles>(
          store.folder(), QueueFiles::Earlier{store.playback().target, store.earlier_digest()})},
      problems_at_start_{files_->problems()},
      on_change_{std::move(on_change)},
      jobs_{loop} {
    for (const std::string& problem : problems_at_start_) log::error("{}", problem);
    for (StoredQueue& stored : files_->all())
        group_of(stored).music().replace(std::move(stored.queue));
}

std::vector<std::string> QueueEditor::problems() const {
    std::vector<std::string> all = problems_at_start_;
    if (!disk_failure_.empty()) all.push_back(disk_failure_);
    return all;
}

Group& QueueEditor::group_of(const StoredQueue& stored) {
    Group& group = house_.make(stored.group);
    group.has_journal = true;
    group.can_undo = stored.can_undo;
    return group;
}

QueuePosition QueueEditor::place_of(const GroupId& group) {
    Group* found = house_.find(group);
    return found != nullptr ? found->music().place() : QueuePosition{};
}

void QueueEditor::change(std::function<Stored(QueueFiles&)> store,
                         std::function<void(Stored&)> apply, Done done) {
    constexpr std::size_t kMaxWaiting = 256;
    if (jobs_.size() >= kMaxWaiting)
        throw Refusal{Refusal::Kind::limit, "too many edits are waiting for the disk"};
    jobs_.run(
        [files = files_, store = std::move(store)](const Abandoned&) { return store(*files); },
        [this, apply = std::move(apply), done = std::move(done)](std::future<Stored> result) {
            std::exception_ptr refusal;
            try {
                Stored stored = result.get();
                disk_failure_ = stored.back().problem;
                apply(stored);
            } catch (const DiskFailure& failure) {
                disk_failure_ = failure.what();
                refusal = std::current_exception();
            } catch (const std::exception&) {
                refusal = std::current_exception();
            }
            if (!disk_failure_.empty()) failures_.warning("{}", disk_failure_);
            on_change_();
            done(refusal);
        });
}

void QueueEditor::edit(const GroupId& group, QueueFiles::Edit edit, Done done) {
    change([group, edit = std::move(edit)](
               QueueFiles& files) { return Stored{files.edit(group, edit, Policy::refuse)}; },
           [this](Stored& stored) { group_of(stored[0]).music().edit(std::move(stored[0].queue)); },
           std::move(done));
}

void QueueEditor::add(const GroupId& group, Addition addition, Added added) {
    const auto placed = std::make_shared<Placed>();
    const Addition::When when = addition.when;
    auto store = [group, place = place_of(group), addition = std::move(addition),
                  placed](QueueFiles& files) {
        const auto fill = [&](PlayQueue& queue) {
            *placed = place_addition(queue, addition, place.id);
        };
        if (addition.when == Addition::When::replace)
            return Stored{files.replace(group, place, fill, addition.policy)};
        return Stored{files.edit(group, fill, addition.policy)};
    };
    const auto apply = [this, when, placed](Stored& stored) {
        Group& changed = group_of(stored[0]);
        if (when == Addition::When::replace) {
            changed.music().replace(std::move(stored[0].queue));
        } else {
            changed.music().edit(std::move(stored[0].queue));
        }
        if (when >= Addition::When::now && placed->first != 0) changed.play_passage(placed->first);
    };
    change(std::move(store), apply,
           [placed, added = std::move(added)](const std::exception_ptr& refusal) {
               added(refusal, std::move(placed->ids));
           });
}

void QueueEditor::clear(const GroupId& group, Done done) {
    add(group, {[](PlayQueue&) { return std::vector<Passage>{}; }, Addition::When::replace},
        [done = std::move(done)](const std::exception_ptr& refusal, const auto&) {
            done(refusal);
        });
}

void QueueEditor::undo(const GroupId& group, Done done) {
    const auto apply = [this](Stored& stored) {
        QueueProgramme& music = group_of(stored[0]).music();
        const bool was_playing = music.playing();
        music.replace(std::move(stored[0].queue));
        music.resume(stored[0].place,
                     was_playing ? Transport::State::playing : Transport::State::paused);
    };
    change([group, place = place_of(group)](
               QueueFiles& files) { return Stored{files.undo(group, place)}; },
           apply, std::move(done));
}

void QueueEditor::transfer(const GroupId& from, const GroupId& to, Done done) {
    if (from == to) throw BadInput{"the queue is in that group already"};
    const auto apply = [this](Stored& stored) {
        QueueProgramme& left = group_of(stored[0]).music();
        Group& filled = group_of(stored[1]);
        const QueuePosition place = left.place();
        const auto index = left.queue().place_of(place.id);
        const Transport::State state = left.transport().state();
        left.replace(std::move(stored[0].queue));
        filled.music().replace(std::move(stored[1].queue));
        if (state == Transport::State::playing) filled.live().release_all();
        if (index) filled.music().resume({filled.queue().id_at(*index), place.position}, state);
    };
    change([from, to, from_place = place_of(from), to_place = place_of(to)](
               QueueFiles& files) { return files.transfer(from, from_place, to, to_place); },
           apply, std::move(done));
}

void QueueEditor::drop_unused() {
    constexpr std::size_t kMaxUnlisted = 64;
    if (jobs_.size() > 0 || house_.all().size() <= kMaxUnlisted) return;
    const std::vector<Group*> listed = house_.listed();
    if (house_.all().size() <= listed.size() + kMaxUnlisted) return;
    const auto unlisted = std::ranges::find_if(
        house_.all(), [&](auto& entry) { return std::ranges::count(listed, &entry.second) == 0; });
    unlisted->second.has_journal = false;
    jobs_.run([files = files_, id = unlisted->first](const Abandoned&) { files->remove(id); },
              [](std::future<void>) {});
}

}  // namespace sendspind
