#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/text/json.hpp"
#include "server/library/passage.hpp"

namespace sendspind {

inline constexpr std::size_t kLongestQueue = 100'000;

enum class Repeat { off, one, all };

inline constexpr std::array kRepeatNames{"off", "one", "all"};

/// Throws BadInput.
Repeat parse_repeat(std::string_view name);

/// A moment in one passage of the queue.
struct QueuePosition {
    std::uint32_t id = 0;  ///< of the passage; 0 for none
    Duration position{};   ///< from the beginning of the file

    bool operator==(const QueuePosition&) const = default;
};

/// As it is stored. Reading throws BadInput.
JsonObject write_place(QueuePosition place);
QueuePosition read_place(Json json);

/// The PATHs on the command line that were last played in a queue.
struct PlayedPaths {
    std::string digest;
    std::size_t taken = 0;  ///< how many of their passages were added, while more are still owed

    bool operator==(const PlayedPaths&) const = default;
};

/// The passages, in the order in which they play. It does no I/O. Each edit is described to
/// `on_edit`, so that it can be stored. A request that throws, BadInput or Refusal, has changed
/// nothing. One thread at a time.
///
/// Copies share their passages, so even the longest queue is copied in about a millisecond.
class PlayQueue {
public:
    using OnEdit = std::function<void(const JsonObject& edit)>;

    /// At the end. Returns the ids.
    std::vector<std::uint32_t> add(std::vector<Passage> passages);
    void remove(std::uint32_t id);
    /// `place` counts from 0.
    void move(std::uint32_t id, std::size_t place);
    /// Moves the last `n` together, so that the first of them is at `place`.
    void move_last(std::size_t n, std::size_t place);
    /// Keeps its settings.
    void clear();
    /// For an empty queue. It takes the other's passages under new ids, in the same order, and all
    /// its settings but the crossfade.
    void fill_from(const PlayQueue& other);
    /// Becomes an earlier queue of the same group again, and gives out none of its own ids twice.
    void restore(PlayQueue earlier);
    void set_repeat(Repeat repeat);
    /// Nothing for the server's own setting.
    void set_crossfade(std::optional<Duration> overlap);
    /// Whether music that is new in the library is appended to it.
    void set_following(bool following);
    void set_paths(PlayedPaths paths);
    /// Shuffling puts `first` first, so that all the others follow it.
    void set_shuffled(bool shuffled, std::uint32_t first);
    /// If it is shuffled, shuffles the last `n` among themselves.
    void shuffle_last(std::size_t n);

    [[nodiscard]] std::size_t size() const noexcept { return order_.size(); }
    [[nodiscard]] bool empty() const noexcept { return order_.empty(); }
    [[nodiscard]] Repeat repeat() const noexcept { return repeat_; }
    [[nodiscard]] std::optional<Duration> crossfade() const noexcept { return crossfade_; }
    [[nodiscard]] bool following() const noexcept { return following_; }
    [[nodiscard]] const PlayedPaths& paths() const noexcept { return paths_; }
    /// About how many bytes of memory it takes.
    [[nodiscard]] std::size_t weight() const noexcept { return weight_; }
    [[nodiscard]] bool shuffled() const noexcept { return plain_order_.has_value(); }
    [[nodiscard]] std::uint32_t id_at(std::size_t place) const noexcept { return order_[place]; }
    [[nodiscard]] std::optional<std::size_t> place_of(std::uint32_t id) const noexcept;
    /// Null if it is not there.
    [[nodiscard]] const Passage* find(std::uint32_t id) const noexcept;
    [[nodiscard]] const Passage& at(std::uint32_t id) const;

    // Why a passage is being skipped. That is not stored.
    [[nodiscard]] const PassageFailure* failure_of(std::uint32_t id) const noexcept;
    void set_failure(std::uint32_t id, PassageFailure failure) {
        failures_[id] = std::move(failure);
    }
    void forget_failure(std::uint32_t id) noexcept { failures_.erase(id); }
    void forget_failures() noexcept { failures_.clear(); }
    void take_failures_of(PlayQueue& other) noexcept { failures_.swap(other.failures_); }

    /// The id that is next, or 0. The one after 0 is the first. Those that have failed are passed.
    /// `by_itself`: the passage has ended, and was not skipped.
    [[nodiscard]] std::uint32_t after(std::uint32_t id, bool by_itself) const noexcept;
    [[nodiscard]] std::uint32_t before(std::uint32_t id) const noexcept;

    // Storing, in play_queue_edits.cpp. docs/state.md has the formats. Readers throw BadInput.
    /// Makes an edit that was described earlier.
    void replay(Json edit);
    /// Describes the fewest edits that make this queue out of a new one.
    void describe(const OnEdit& write) const;
    static PlayQueue from_format_1(Json json);

    OnEdit on_edit;

private:
    [[nodiscard]] std::uint32_t nearest(std::ptrdiff_t place, int step) const noexcept;
    void insert(std::vector<Passage> passages);
    void shuffle(std::size_t from, std::uint32_t seed, std::uint32_t first);
    void set_order(std::vector<std::uint32_t> ids);
    void describe_addition(std::span<const std::uint32_t> ids, const OnEdit& write) const;
    [[nodiscard]] JsonObject describe_paths() const;
    [[nodiscard]] JsonObject describe_crossfade() const;
    static JsonObject edit(const char* kind) { return JsonObject{}.string("edit", kind); }
    void tell(const JsonObject& one) const {
        if (on_edit) on_edit(one);
    }

    using Entry = std::pair<std::uint32_t, std::shared_ptr<const Passage>>;
    std::vector<Entry> passages_;  // in the order of their ids
    std::size_t weight_ = 0;
    std::vector<std::uint32_t> order_;
    std::optional<std::vector<std::uint32_t>> plain_order_;  // while it is shuffled
    std::map<std::uint32_t, PassageFailure> failures_;
    std::uint32_t last_id_ = 0;
    Repeat repeat_ = Repeat::off;
    std::optional<Duration> crossfade_;
    bool following_ = false;
    PlayedPaths paths_;
    mutable std::size_t last_place_ = 0;  // that was looked up, since the next is mostly near it
};

}  // namespace sendspind
