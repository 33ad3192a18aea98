#include "server/queue/queue_files.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "base/system/file.hpp"
#include "base/system/state_files.hpp"

namespace sendspind {

namespace {

/// Of all queues together, by PlayQueue::weight().
constexpr std::size_t kMaxQueuesWeight = 128 << 20;

/// Returns the clause on a failure of the disk, or throws it. It names no path, since the web shows
/// it.
std::string try_storing(QueueFiles::IfDiskFails policy, const std::function<void()>& store) {
    try {
        store();
        return {};
    } catch (const std::system_error& error) {
        std::string clause = "the queue cannot be stored: " + error.code().message();
        if (policy == QueueFiles::IfDiskFails::go_on) return clause;
        throw DiskFailure{clause};
    }
}

}  // namespace

void QueueFiles::write(Journal& journal) {
    JsonObject owner =
        JsonObject{}.string("edit", "group").string("group_id", journal.group->text());
    if (const auto& undo = journal.undo)
        owner.object("undo", write_place(undo->place).integer("file", undo->number));
    owner.integers("obsolete", journal.obsolete);
    std::string text =
        StateFiles::versioned(kServerStateFormat).text() + '\n' + owner.text() + '\n';
    journal.queue.describe([&](const JsonObject& edit) {
        text += edit.text() + '\n';
        if (text.size() > kMaxJournalBytes) throw BadInput{"the queue's paths are too long"};
    });
    if (journal.number == 0) journal.number = ++last_number_;
    write_file_atomically(path_of(journal.number), text);
    journal.bytes = text.size();
}

/// The file is written afresh once it is mostly history, or if it is not as it was left.
void QueueFiles::append(Journal& journal, const std::string& lines) {
    const std::size_t worth_keeping = (256 << 10) + 2 * journal.queue.weight();
    std::error_code absent;
    if (journal.bytes == 0 || file_size(path_of(journal.number), absent) != journal.bytes ||
        journal.bytes + lines.size() > std::min(worth_keeping, kMaxJournalBytes))
        return write(journal);
    append_to_file(path_of(journal.number), lines);
    journal.bytes += lines.size();
}

std::vector<StoredQueue> QueueFiles::all() const {
    std::vector<StoredQueue> all;
    all.reserve(journals_.size());
    for (const auto& [group, journal] : journals_)
        all.push_back({group, journal.queue, journal.undo.has_value()});
    return all;
}

StoredQueue QueueFiles::edit(const GroupId& group, const Edit& edit, IfDiskFails policy) {
    Journal next = journal_of(group);
    std::string lines;
    next.queue.on_edit = [&](const JsonObject& one) { lines += one.text() + '\n'; };
    edit(next.queue);
    next.queue.on_edit = nullptr;
    check_memory(next);
    std::string problem;
    if (!lines.empty()) problem = try_storing(policy, [&] { append(next, lines); });
    return adopt(std::move(next), std::move(problem));
}

StoredQueue QueueFiles::replace(const GroupId& group, QueuePosition place, const Edit& fill,
                                IfDiskFails policy) {
    Journal next = successor_of(group, place);
    fill(next.queue);
    check_memory(next);
    std::string problem = try_storing(policy, [&] { write_successor(next); });
    return adopt(std::move(next), std::move(problem));
}

StoredQueue QueueFiles::undo(const GroupId& group, QueuePosition place) {
    const std::optional<Undo> undo = journal_of(group).undo;
    if (!undo) throw Refusal{Refusal::Kind::not_found, "there is nothing to undo"};
    Journal next = successor_of(group, place);
    // An empty queue is not worth going back to.
    if (next.undo->number == undo->number) next.undo.reset();
    try_storing(IfDiskFails::refuse, [&] {
        next.queue.restore(read(undo->number).queue);
        if (next.queue.empty())
            throw Refusal{Refusal::Kind::not_found, "the earlier queue's file is gone"};
        check_memory(next);
        write_successor(next);
    });
    StoredQueue stored = adopt(std::move(next));
    stored.place = undo->place;
    return stored;
}

/// The queue is in its new file before it leaves the old one, so a power cut can only double it.
std::vector<StoredQueue> QueueFiles::transfer(const GroupId& from, QueuePosition from_place,
                                              const GroupId& to, QueuePosition to_place) {
    const PlayQueue moved = journal_of(from).queue;
    if (moved.empty()) throw Refusal{Refusal::Kind::not_found, "the queue is empty"};
    Journal left = successor_of(from, from_place);
    left.queue.set_following(false);
    left.queue.set_paths({});
    Journal filled = successor_of(to, to_place);
    filled.queue.fill_from(moved);
    try_storing(IfDiskFails::refuse, [&] {
        write_successor(filled);
        try {
            write_successor(left);
        } catch (const std::exception&) {
            remove_file(filled.number);
            throw;
        }
    });
    return {adopt(std::move(left)), adopt(std::move(filled))};
}

void QueueFiles::remove(const GroupId& group) {
    const auto entry = journals_.extract(group);
    if (!entry) return;
    if (entry.mapped().undo) remove_file(entry.mapped().undo->number);
    remove_file(entry.mapped().number);
}

QueueFiles::Journal QueueFiles::journal_of(const GroupId& group) const {
    const auto found = journals_.find(group);
    return found != journals_.end() ? found->second : Journal{.group = group};
}

/// An empty queue for a new file, which undoes to the present queue unless that is empty too.
QueueFiles::Journal QueueFiles::successor_of(const GroupId& group, QueuePosition place) const {
    Journal next = journal_of(group);
    if (!next.queue.empty()) next.undo = {next.number, place};
    next.queue.clear();
    next.number = 0;
    next.obsolete.clear();
    return next;
}

/// The file that it undoes to must be up to date first.
void QueueFiles::write_successor(Journal& next) {
    if (const auto found = journals_.find(*next.group); found != journals_.end()) {
        Journal& present = found->second;
        if (present.bytes == 0 && !present.queue.empty()) write(present);
        for (const std::int64_t number : {present.number, present.undo.value_or(Undo{}).number}) {
            if (number != 0 && number != next.undo.value_or(Undo{}).number)
                next.obsolete.push_back(static_cast<std::uint32_t>(number));
        }
    }
    try {
        write(next);
    } catch (const std::exception&) {
        remove_file(next.number);  // it is there if only the folder could not be synced
        throw;
    }
}

void QueueFiles::check_memory(const Journal& next) const {
    std::size_t total = next.queue.weight();
    for (const auto& [group, journal] : journals_) {
        if (group != next.group) total += journal.queue.weight();
        // A queue may always shrink.
        if (group == next.group && journal.queue.weight() >= next.queue.weight()) return;
    }
    if (total <= kMaxQueuesWeight) return;
    throw Refusal{Refusal::Kind::not_supported,
                  fmt::format("all queues together may take {} MB: clear another one first",
                              kMaxQueuesWeight >> 20U)};
}

/// Removes the files that `next` has no more use for, once it is on the disk itself.
StoredQueue QueueFiles::adopt(Journal next, std::string problem) {
    Journal& journal = journals_[*next.group];
    if (problem.empty()) {
        for (const std::uint32_t number : next.obsolete) remove_file(number);
    } else {
        next.bytes = 0;
        if (next.number == 0) next.number = ++last_number_;
    }
    journal = std::move(next);
    return {*journal.group, journal.queue, journal.undo.has_value(), {}, std::move(problem)};
}

void QueueFiles::remove_file(std::int64_t number) const noexcept {
    std::error_code left_for_the_next_start;
    if (number != 0) std::filesystem::remove(path_of(number), left_for_the_next_start);
}

std::filesystem::path QueueFiles::path_of(std::int64_t number) const {
    return folder_ / fmt::format("queue-{}.jsonl", number);
}

}  // namespace sendspind
