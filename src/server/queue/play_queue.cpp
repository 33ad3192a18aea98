#include "server/queue/play_queue.hpp"

#include <algorithm>
#include <random>

#include <cassert>
#include <numeric>
#include <set>
#include "base/error.hpp"
#include "base/refusal.hpp"
#include "base/size.hpp"
#include "base/text/text.hpp"

namespace sendspind {

namespace {

std::size_t weight_of(const Passage& passage) noexcept {
    std::size_t bytes = sizeof passage + 80 + passage.path.size();
    if (const auto& labels = passage.labels)
        bytes += sizeof *labels + labels->title.size() + labels->artist.size() +
                 labels->album_artist.size() + labels->album.size();
    return bytes;
}

}  // namespace

Repeat parse_repeat(std::string_view name) {
    const auto* found = std::ranges::find(kRepeatNames, name);
    if (found == kRepeatNames.end())
        throw BadInput{"the mode {} is not off, one or all", quote(name)};
    return static_cast<Repeat>(found - kRepeatNames.begin());
}

std::vector<std::uint32_t> PlayQueue::add(std::vector<Passage> passages) {
    std::vector<std::uint32_t> ids(passages.size());
    std::iota(ids.begin(), ids.end(), last_id_ + 1);
    for (std::size_t i = 0; i < ids.size(); ++i) passages[i].id = ids[i];
    insert(std::move(passages));
    if (on_edit) describe_addition(ids, on_edit);
    return ids;
}

void PlayQueue::insert(std::vector<Passage> passages) {
    if (size() + passages.size() > kLongestQueue) {
        throw Refusal{Refusal::Kind::not_supported,
                      fmt::format("the queue holds at most {} passages", kLongestQueue)};
    }
    std::set<std::uint32_t> ids;
    for (const Passage& passage : passages) {
        if (find(passage.id) != nullptr || !ids.insert(passage.id).second)
            throw BadInput{"the id {} is used twice", passage.id};
    }
    for (Passage& passage : passages) {
        const std::uint32_t id = passage.id;
        weight_ += weight_of(passage);
        passages_.emplace_back(id, std::make_shared<Passage>(std::move(passage)));
        last_id_ = std::max(last_id_, id);
        order_.push_back(id);
        if (plain_order_) plain_order_->push_back(id);
    }
    const auto added = passages_.end() - std::ssize(passages);
    std::ranges::sort(added, passages_.end(), {}, &Entry::first);
    if (added != passages_.begin() && added != passages_.end() && added->first < added[-1].first)
        std::ranges::inplace_merge(passages_, added, {}, &Entry::first);
}

std::optional<std::size_t> PlayQueue::place_of(std::uint32_t id) const noexcept {
    constexpr std::size_t kLookBack = 8;
    if (find(id) == nullptr) return std::nullopt;
    const auto near = order_.begin() + static_cast<std::ptrdiff_t>(std::min(
                                           last_place_ - std::min(last_place_, kLookBack), size()));
    auto found = std::find(near, order_.end(), id);
    if (found == order_.end()) found = std::find(order_.begin(), near, id);
    return last_place_ = found - order_.begin();
}

const Passage* PlayQueue::find(std::uint32_t id) const noexcept {
    const auto found = std::ranges::lower_bound(passages_, id, {}, &Entry::first);
    return found != passages_.end() && found->first == id ? found->second.get() : nullptr;
}

const Passage& PlayQueue::at(std::uint32_t id) const {
    if (const Passage* passage = find(id)) return *passage;
    throw Refusal{Refusal::Kind::not_found,
                  fmt::format("no passage in the queue has the id {}", id)};
}

const PassageFailure* PlayQueue::failure_of(std::uint32_t id) const noexcept {
    const auto found = failures_.find(id);
    return found != failures_.end() ? &found->second : nullptr;
}

void PlayQueue::remove(std::uint32_t id) {
    weight_ -= weight_of(at(id));
    passages_.erase(std::ranges::lower_bound(passages_, id, {}, &Entry::first));
    order_.erase(std::ranges::find(order_, id));
    if (plain_order_) plain_order_->erase(std::ranges::find(*plain_order_, id));
    forget_failure(id);
    tell(edit("remove").integer("id", id));
}

void PlayQueue::move(std::uint32_t id, std::size_t place) {
    const auto from = std::ranges::find(order_, at(id).id);
    if (place >= size()) throw BadInput{"the queue has only {} places", size()};
    order_.erase(from);
    order_.insert(order_.begin() + static_cast<std::ptrdiff_t>(place), id);
    tell(edit("move").integer("id", id).integer("place", static_cast<std::int64_t>(place)));
}

void PlayQueue::move_last(std::size_t n, std::size_t place) {
    if (n > size() || place > size() - n) throw BadInput{"the queue has only {} places", size()};
    std::rotate(order_.begin() + to_offset(place), order_.end() - to_offset(n), order_.end());
    tell(edit("move_last").integer("count", to_offset(n)).integer("place", to_offset(place)));
}

void PlayQueue::clear() {
    passages_.clear();
    weight_ = 0;
    order_.clear();
    if (plain_order_) plain_order_->clear();
    paths_.taken = 0;
    forget_failures();
    tell(edit("clear").integer("last_id", last_id_));
}

void PlayQueue::fill_from(const PlayQueue& other) {
    assert(empty() && !on_edit);
    const std::uint32_t first = last_id_ + 1;
    const auto renumber = [&](std::uint32_t& id) {
        const auto found = std::ranges::lower_bound(other.passages_, id, {}, &Entry::first);
        id = first + static_cast<std::uint32_t>(found - other.passages_.begin());
    };
    std::vector<Passage> passages;
    passages.reserve(other.size());
    for (const Entry& entry : other.passages_) passages.push_back(*entry.second);
    add(std::move(passages));
    order_ = other.order_;
    plain_order_ = other.plain_order_;
    std::ranges::for_each(order_, renumber);
    if (plain_order_) std::ranges::for_each(*plain_order_, renumber);
    repeat_ = other.repeat_;
    following_ = other.following_;
    if (!other.paths_.digest.empty()) paths_ = other.paths_;
}

void PlayQueue::restore(PlayQueue earlier) {
    earlier.last_id_ = std::max(earlier.last_id_, last_id_);
    earlier.paths_ = {paths_.digest};
    *this = std::move(earlier);
}

void PlayQueue::set_paths(PlayedPaths paths) {
    if (paths == paths_) return;
    paths_ = std::move(paths);
    tell(describe_paths());
}

void PlayQueue::set_repeat(Repeat repeat) {
    if (repeat == repeat_) return;
    repeat_ = repeat;
    tell(edit("repeat").string("mode", kRepeatNames[static_cast<std::size_t>(repeat)]));
}

void PlayQueue::set_crossfade(std::optional<Duration> overlap) {
    if (overlap && (*overlap < 0s || *overlap > kLongestTail))
        throw BadInput{"a crossfade lasts from 0 to {} s", kLongestTail / 1s};
    crossfade_ = overlap;
    tell(describe_crossfade());
}

void PlayQueue::set_following(bool following) {
    if (following == following_) return;
    following_ = following;
    tell(edit("follow").boolean("on", following));
}

void PlayQueue::set_shuffled(bool shuffled, std::uint32_t first) {
    if (shuffled == this->shuffled()) return;
    if (shuffled) return shuffle(0, std::random_device{}(), first);
    order_ = std::move(*plain_order_);
    plain_order_.reset();
    tell(edit("unshuffle"));
}

void PlayQueue::shuffle_last(std::size_t n) {
    if (shuffled() && n > 1) shuffle(size() - std::min(n, size()), std::random_device{}(), 0);
}

/// Only the seed is stored, so this must give the same order in every release. std::shuffle need
/// not.
void PlayQueue::shuffle(std::size_t from, std::uint32_t seed, std::uint32_t first) {
    if (!plain_order_) plain_order_ = order_;
    std::minstd_rand dice{seed};
    for (std::size_t left = size() - from; left > 1; --left) {
        const auto pick = static_cast<std::size_t>(std::uint64_t{dice()} * left >> 31U);
        std::swap(order_[from + left - 1], order_[from + pick]);
    }
    if (const auto place = place_of(first)) std::swap(order_[0], order_[*place]);
    tell(edit("shuffle")
             .integer("from", static_cast<std::int64_t>(from))
             .integer("seed", seed)
             .integer("first", first));
}

/// The first that has not failed, going from `place`.
std::uint32_t PlayQueue::nearest(std::ptrdiff_t place, int step) const noexcept {
    const std::ptrdiff_t length = std::ssize(order_);
    for (std::ptrdiff_t tried = 0; tried < length; ++tried, place += step) {
        if ((place < 0 || place >= length) && repeat_ == Repeat::off) break;
        const std::uint32_t id = order_[(place + length) % length];
        if (!failures_.contains(id)) return id;
    }
    return 0;
}

std::uint32_t PlayQueue::after(std::uint32_t id, bool by_itself) const noexcept {
    const auto place = place_of(id);
    if (!place) return nearest(0, 1);
    return nearest(
        static_cast<std::ptrdiff_t>(*place) + (by_itself && repeat_ == Repeat::one ? 0 : 1), 1);
}

std::uint32_t PlayQueue::before(std::uint32_t id) const noexcept {
    return nearest(static_cast<std::ptrdiff_t>(place_of(id).value_or(0)) - 1, -1);
}

}  // namespace sendspind
