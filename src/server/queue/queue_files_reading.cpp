// How journals are read, mended and migrated.

#include <algorithm>
#include <set>

#include "base/log.hpp"
#include "base/system/file.hpp"
#include "base/system/state_files.hpp"
#include "base/text/text.hpp"
#include "server/queue/queue_files.hpp"

namespace sendspind {

namespace {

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
        try {
            if (entry.second.bytes == 0) write(entry.second);
        } catch (const std::runtime_error& error) {
            log::warning("{}; the next edit will try again", error.what());
        }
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

void QueueFiles::read_line(Json line, Journal& journal) const {
    if (line.has("version")) {
        journal.format =
            StateFiles::checked_version(path_of(journal.number), line, kServerStateFormat);
        return;
    }
    if (line["edit"].string() != "group") return journal.queue.replay(line);
    const auto earlier_file = [&](Json number) {
        return static_cast<std::uint32_t>(number.integer(1, journal.number - 1));
    };
    journal.group = GroupId::read(line, "group");
    if (const auto undo = line.find("undo"))
        journal.undo = {earlier_file((*undo)["file"]), read_place(*undo)};
    if (const auto obsolete = line.find("obsolete"))
        std::ranges::transform(obsolete->array(), std::back_inserter(journal.obsolete),
                               earlier_file);
}

/// A damaged line costs only its own edit, and the file is then kept under a second name too.
QueueFiles::Journal QueueFiles::read(std::int64_t number) const {
    const std::filesystem::path path = path_of(number);
    Journal journal{number};
    std::string text;
    std::string damage;
    JsonParser parser;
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
            read_line(parser.parse(is_whole ? std::string{line} : mended(line)), journal);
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

}  // namespace sendspind
