#include "server/queue/queue_files.hpp"

#include <algorithm>
#include <set>

#include "base/log.hpp"
#include "base/refusal.hpp"
#include "base/system/file.hpp"
#include "base/system/state_files.hpp"
#include "base/text/text.hpp"

namespace sendspind {

namespace {

/// Of all queues together, by PlayQueue::weight().
constexpr std::size_t kMaxQueuesWeight = 128 << 20;
constexpr std::size_t kMaxJournalBytes = 128 << 20;

std::optional<std::int64_t> journal_number(std::string_view name) {
    constexpr std::string_view kPrefix = "queue-";
    constexpr std::string_view kSuffix = ".jsonl";
    if (!name.starts_with(kPrefix) || !name.ends_with(kSuffix)) return std::nullopt;
    name.remove_prefix(kPrefix.size());
    name.remove_suffix(kSuffix.size());
    const auto number = parse_integer(name);
    return number > 0 && number < INT32_MAX ? number : std::nullopt;
}

/// For a queue whose own group is not known, or has got another while this could not be read.
GroupId recovered_group(std::int64_t number) {
    return GroupId::named(fmt::format("Recovered {}", number));
}

/// A last line that has lost its end, as far as it makes sense: all of it, or the passages of an
/// add that are whole.
std::string mended(std::string_view line) {
    constexpr std::string_view kNextPassage = R"(,{"id":)";
    const std::size_t last = line.rfind(kNextPassage);
    if (line.ends_with("]}") || last == std::string_view::npos) return std::string{line};
    return std::string{line.substr(0, last)} + "]}";
}

/// Returns the clause on a failure of the disk, or throws it. It names no path, since the web shows
/// it.
std::string try_storing(QueueFiles::IfDiskFails policy, const std::function<void()>& store) {
    try {
        store();
        return {};
    } catch (const std::system_error& error) {
        const std::string clause = "the queue cannot be stored: " + error.code().message();
        if (policy == QueueFiles::IfDiskFails::go_on) return clause;
        throw DiskFailure{clause};
    }
}

}  // namespace

QueueFiles::QueueFiles(std::filesystem::path folder, const Earlier& earlier)
    : folder_{std::move(folder)} {
    std::set<std::int64_t, std::greater<>> numbers;
    std::error_code unlisted;
    for (const auto& entry : std::filesystem::directory_iterator{folder_, unlisted}) {
        if (const auto number = journal_number(entry.path().filename().native()))
            numbers.insert(*number);
    }
    if (!numbers.empty()) last_number_ = *numbers.begin();
    for (const std::int64_t number : numbers) load(number, earlier);
    migrate_format_1(earlier.target);
    for (auto& entry : journals_) {
        if (entry.second.bytes == 0) try_storing(IfDiskFails::go_on, [&] { write(entry.second); });
    }
}

/// A group's newest file comes first, and has its queue.
void QueueFiles::load(std::int64_t number, const Earlier& earlier) {
    const auto undoes = [&](const auto& entry) {
        return entry.second.undo && entry.second.undo->number == number;
    };
    const auto outdates = [&](const auto& entry) {
        return std::ranges::count(entry.second.obsolete, number) > 0;
    };
    if (std::ranges::any_of(journals_, undoes)) return;
    if (std::ranges::any_of(journals_, outdates)) return remove_file(number);
    Journal journal;
    try {
        journal = read(number);
    } catch (const std::system_error& error) {
        problems_.push_back(fmt::format(
            "{} cannot be read: {}", path_of(number).filename().native(), error.code().message()));
        return;
    }
    if (journal.group == earlier.target && journal.format == 2)
        journal.queue.set_paths({earlier.paths_digest});

    const auto rival = journal.group ? journals_.find(*journal.group) : journals_.end();
    if (rival != journals_.end() && rival->second.format == 2 && rival->second.queue.empty()) {
        // A power cut could leave format 2 with an empty file too many.
        remove_file(rival->second.number);
    } else if (!journal.group || rival != journals_.end()) {
        if (journal.queue.empty()) return remove_file(number);
        journal = {.number = number, .group = recovered_group(number), .queue = journal.queue};
    }
    const GroupId group = *journal.group;
    journals_[group] = std::move(journal);
}

void QueueFiles::migrate_format_1(const GroupId& group) {
    const std::filesystem::path path = folder_ / "queue.json";
    try {
        const auto text = read_file(path, kMaxJournalBytes);
        if (!text) return;
        JsonParser parser;
        PlayQueue queue = PlayQueue::from_format_1(parser.parse(*text));
        // Format 2 has migrated it already, and kept it for one more start.
        const auto is_format_2 = [](const auto& entry) { return entry.second.format == 2; };
        if (std::ranges::none_of(journals_, is_format_2)) {
            const GroupId owner =
                journals_.contains(group) ? recovered_group(last_number_ + 1) : group;
            Journal& journal = journals_[owner];
            journal = {.group = owner, .queue = std::move(queue)};
            write(journal);
        }
        std::filesystem::remove(path);
    } catch (const std::runtime_error& error) {
        log::error("{} is left as it is: {}", path.string(), error.what());
        problems_.emplace_back("queue.json cannot be migrated");
    }
}

/// A damaged line costs only its own edit, and the file is then kept under a second name too.
QueueFiles::Journal QueueFiles::read(std::int64_t number) const {
    const std::filesystem::path path = path_of(number);
    Journal journal{number};
    std::string text;
    std::string damage;
    JsonParser parser;
    const auto read_line = [&](Json line) {
        if (line.has("version")) {
            journal.format = StateFiles::checked_version(path, line, kServerStateFormat);
        } else if (line["edit"].string() != "group") {
            journal.queue.replay(line);
        } else {
            journal.group = GroupId::read(line, "group");
            if (const auto undo = line.find("undo"))
                journal.undo = {(*undo)["file"].integer(1, number - 1), read_place(*undo)};
            if (const auto obsolete = line.find("obsolete")) {
                for (const Json one : obsolete->array())
                    journal.obsolete.push_back(
                        static_cast<std::uint32_t>(one.integer(1, number - 1)));
            }
        }
    };
    try {
        text = read_file(path, kMaxJournalBytes).value_or("");
    } catch (const BadInput&) {
        throw std::system_error{EFBIG, std::generic_category()};
    }
    for (std::string_view rest = text; !rest.empty();) {
        const std::string_view line = rest.substr(0, rest.find('\n'));
        const bool is_whole = line.size() < rest.size();
        rest.remove_prefix(line.size() + (is_whole ? 1 : 0));
        if (!is_whole && damage.empty()) damage = "its last line is cut short";
        try {
            read_line(parser.parse(is_whole ? std::string{line} : mended(line)));
        } catch (const BadInput& error) {
            if (damage.empty()) damage = error.what();
        }
    }
    if (!journal.group && damage.empty()) damage = "it names no group";
    if (!damage.empty()) {
        log::error("{} is damaged ({}); the rest of it counts", path.string(), damage);
        std::error_code kept_already;
        std::filesystem::create_hard_link(path, path.string() + ".damaged", kept_already);
    } else if (journal.format == kServerStateFormat) {
        journal.bytes = text.size();
    }
    return journal;
}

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
