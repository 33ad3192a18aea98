#include "server/queue/queue_store.hpp"

#include <utility>

#include "base/text/text.hpp"

namespace sendspind {
namespace {

constexpr std::string_view kQueuePrefix = "queue-";
constexpr std::string_view kQueueSuffix = ".jsonl";
constexpr std::size_t kTolerableHistory = 1000;

std::string owner_line(const GroupId& group) {
    return JsonObject{}.string("edit", "group").string("group", group.text()).text() + '\n';
}

}  // namespace

QueueStore::QueueStore(StateFiles& files, const GroupId& format_1_group) : files_{files} {
    const std::vector<std::string> names = files_.names(kQueuePrefix, kQueueSuffix);
    for (const std::string& name : names) {
        const std::string_view number{name.begin() + std::ssize(kQueuePrefix),
                                      name.end() - std::ssize(kQueueSuffix)};
        last_number_ = std::max(
            last_number_, std::min<std::int64_t>(parse_integer(number).value_or(0), INT32_MAX));
    }
    for (const std::string& name : names) load(name);
    migrate(format_1_group);
}

void QueueStore::load(const std::string& name) {
    std::optional<GroupId> group;
    PlayQueue queue;
    std::size_t history = 0;
    const auto outcome = files_.load_lines(name, [&](Json edit) {
        const std::string_view kind = edit["edit"].string();
        if (kind != "add") ++history;
        if (kind != "group") return queue.replay(edit);
        group = GroupId::from_text(edit["group"].string());
    });
    if (!group) return;
    // A power cut within an exchange leaves two files for one group, of which one is empty.
    if (names_.contains(*group) && queue.empty()) return files_.remove(name);
    if (names_.contains(*group) && loaded_[*group].empty()) files_.remove(names_[*group]);
    if (outcome != StateFiles::Loaded::unreadable) names_[*group] = name;
    if (outcome != StateFiles::Loaded::whole || history > kTolerableHistory) rewrite(*group, queue);
    loaded_[*group] = std::move(queue);
}

void QueueStore::migrate(const GroupId& group) {
    PlayQueue queue;
    const auto outcome =
        files_.load(kFormat1QueueFile, [&](Json json) { queue = PlayQueue::from_format_1(json); });
    if (outcome != StateFiles::Loaded::whole) return;
    // It is removed at the start after the one that has stored it anew.
    if (!names_.empty()) return files_.remove(kFormat1QueueFile);
    has_migrated_ = true;
    rewrite(group, queue);
    loaded_[group] = std::move(queue);
}

void QueueStore::rewrite(const GroupId& group, const PlayQueue& queue) {
    std::string& name = names_[group];
    if (name.empty()) name = fmt::format("{}{}{}", kQueuePrefix, ++last_number_, kQueueSuffix);
    std::string text = StateFiles::versioned(kServerStateFormat).text() + '\n' + owner_line(group);
    queue.describe([&](const JsonObject& edit) { text += edit.text() + '\n'; });
    files_.save_text(name, std::move(text));
}

std::vector<GroupId> QueueStore::loaded() const {
    std::vector<GroupId> groups;
    for (const auto& entry : loaded_) groups.push_back(entry.first);
    return groups;
}

PlayQueue QueueStore::take(const GroupId& group) {
    auto entry = loaded_.extract(group);
    return entry ? std::move(entry.mapped()) : PlayQueue{};
}

void QueueStore::record(const GroupId& group, const PlayQueue& queue, const JsonObject& edit) {
    const auto file = names_.find(group);
    if (file == names_.end() || queue.empty()) return rewrite(group, queue);
    files_.append(file->second, edit.text() + '\n');
}

void QueueStore::exchange(const GroupId& first, const GroupId& second) {
    auto of_first = names_.extract(first);
    auto of_second = names_.extract(second);
    for (auto [entry, owner] : {std::pair{&of_first, &second}, {&of_second, &first}}) {
        if (entry->empty()) continue;
        files_.append(entry->mapped(), owner_line(*owner));
        names_[*owner] = entry->mapped();
    }
}

void QueueStore::remove(const GroupId& group) {
    const auto entry = names_.extract(group);
    if (!entry) return;
    // With no file of ours left, the next start would migrate that again.
    if (std::exchange(has_migrated_, false)) files_.remove(kFormat1QueueFile);
    files_.remove(entry.mapped());
}

}  // namespace sendspind
