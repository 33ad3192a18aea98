#include "base/system/state_files.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include "base/error.hpp"
#include "base/system/file.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

constexpr Duration kRetryAfter = 10s;
/// Above the longest queue of a server.
constexpr std::size_t kMaxStateFile = 128 << 20;

/// Renames a file to a name that no earlier casualty has. Returns that name, or nothing.
std::optional<std::string> set_aside(const std::filesystem::path& path) {
    std::error_code error;
    std::string aside = path.string() + ".damaged";
    for (int n = 2; std::filesystem::exists(aside, error); ++n) {
        aside = fmt::format("{}.damaged.{}", path.string(), n);
    }
    std::filesystem::rename(path, aside, error);
    return error ? std::nullopt : std::optional{aside};
}

}  // namespace

StateFiles::StateFiles(std::filesystem::path folder, int newest_format)
    : folder_{std::move(folder)}, newest_format_{newest_format} {
    try {
        make_folder(folder_, 0700);
    } catch (const std::system_error& error) {
        log::debug("{}", error.what());  // writing will fail too, and say why
    }
    lock_ = Fd{open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    if (lock_ && flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        throw std::runtime_error{fmt::format(
            "another sendspind is using {}: give each its own --instance or --state-dir",
            folder_.string())};
    }
}

StateFiles::~StateFiles() {
    const std::scoped_lock lock{mutex_};
    stopping_ = true;
    changed_.notify_one();
}

std::vector<std::string> StateFiles::troubles() const {
    std::vector<std::string> all;
    std::error_code unlisted;
    for (const auto& entry : std::filesystem::directory_iterator{folder_, unlisted}) {
        if (entry.path().filename().string().find(".damaged") != std::string::npos)
            all.push_back(entry.path().string() + " was set aside");
    }
    for (const std::string& name : unreadable_)
        all.push_back((folder_ / name).string() + " cannot be read");
    if (failing_) all.push_back(folder_.string() + " cannot be written");
    return all;
}

bool StateFiles::was_damaged(const std::string& name) const noexcept {
    std::error_code unknown;
    return exists(folder_ / (name + ".damaged"), unknown);
}

StateFiles::Loaded StateFiles::load(const std::string& name,
                                    const std::function<void(Json)>& read) {
    return read_or_set_aside(name, [&](std::string_view text) {
        JsonParser parser;
        const Json json = parser.parse(text);
        check_version(name, json);
        read(json);
        return Loaded::whole;
    });
}

StateFiles::Loaded StateFiles::load_lines(const std::string& name,
                                          const std::function<void(Json)>& read) {
    return read_or_set_aside(name, [&](std::string_view text) {
        JsonParser parser;
        const std::vector<std::string_view> lines = split(text, '\n');
        check_version(name, parser.parse(lines.front()));
        for (std::size_t i = 1; i + 1 < lines.size(); ++i) read(parser.parse(lines[i]));
        return lines.back().empty() ? Loaded::whole : Loaded::torn;
    });
}

void StateFiles::load_hint(const std::string& name, const std::function<void(Json)>& read) const {
    try {
        JsonParser parser;
        if (const auto text = read_file(folder_ / name)) read(parser.parse(*text));
    } catch (const std::runtime_error& error) {
        log::debug("passing over {}: {}", name, error.what());
    }
}

std::vector<std::string> StateFiles::names(std::string_view prefix, std::string_view suffix) const {
    std::vector<std::string> found;
    std::error_code unlisted;
    for (const auto& entry : std::filesystem::directory_iterator{folder_, unlisted}) {
        std::string name = entry.path().filename();
        if (name.starts_with(prefix) && name.ends_with(suffix)) found.push_back(std::move(name));
    }
    std::ranges::sort(found);
    return found;
}

void StateFiles::check_version(const std::string& name, Json json) const {
    const std::int64_t version = json["version"].integer(1, INT32_MAX);
    if (version <= newest_format_) return;
    throw std::runtime_error{
        fmt::format("{} is in format {}, from a later release; this one reads up to format {}",
                    (folder_ / name).string(), version, newest_format_)};
}

StateFiles::Loaded StateFiles::read_or_set_aside(
    const std::string& name, const std::function<Loaded(std::string_view)>& read) {
    const auto path = folder_ / name;
    try {
        const auto text = read_file(path, kMaxStateFile);
        return text ? read(*text) : Loaded::absent;
    } catch (const BadInput& error) {
        const auto aside = set_aside(path);
        log::error("{} is damaged ({}); {}", path.string(), error.what(),
                   aside ? "it is kept as " + *aside : "it is left as it is");
        if (aside) return Loaded::absent;
    } catch (const std::system_error& error) {
        log::error("{}; going on without it", error.what());
    }
    unreadable_.insert(name);
    return Loaded::unreadable;
}

bool StateFiles::writable(const std::string& name) const {
    return !unreadable(name) && !failing_ && access(folder_.c_str(), W_OK) == 0;
}

void StateFiles::save(const std::string& name, const JsonObject& contents, OnSaved on_saved) {
    save_text(name, contents.text() + '\n', std::move(on_saved));
}

void StateFiles::save_text(const std::string& name, std::string text, OnSaved on_saved) {
    submit(name, {Write::Kind::replace, std::move(text)}, std::move(on_saved));
}

void StateFiles::append(const std::string& name, std::string text) {
    submit(name, {Write::Kind::append, std::move(text)});
}

void StateFiles::save_hint(const std::string& name, const JsonObject& contents) {
    submit(name, {Write::Kind::hint, contents.text() + '\n'});
}

void StateFiles::remove(const std::string& name) {
    submit(name, {Write::Kind::remove});
}

void StateFiles::Write::follow_with(Write later) {
    if (later.kind == Kind::append) {
        text += later.text;
    } else {
        *this = std::move(later);
    }
}

void StateFiles::Write::carry_out(const std::filesystem::path& path) const {
    switch (kind) {
        case Kind::replace:
            return write_file_atomically(path, text);
        case Kind::append:
            return append_to_file(path, text);
        case Kind::hint:
            return overwrite_file(path, text);
        case Kind::remove:
            std::filesystem::remove(path);
    }
}

void StateFiles::submit(const std::string& name, Write write, OnSaved on_saved) {
    if (unreadable(name)) {
        if (on_saved) on_saved(false);
        return refusals_.warning("not saving {}, which could not be read",
                                 (folder_ / name).string());
    }
    const std::scoped_lock lock{mutex_};
    pending_[name].follow_with(std::move(write));
    if (on_saved) waiting_.emplace(name, std::move(on_saved));
    changed_.notify_one();
    if (!writing_) worker_.submit([this] { write_pending(); });
    writing_ = true;
}

/// Goes on until all is written, or it has tried once more for the exit.
void StateFiles::write_pending() noexcept {
    std::map<std::string, Write> failed;
    std::unique_lock lock{mutex_};
    for (bool last = false; !pending_.empty() || (!failed.empty() && !last);) {
        changed_.wait_for(lock, kRetryAfter, [this] { return stopping_ || !pending_.empty(); });
        last = stopping_;
        auto newer = std::exchange(pending_, {});
        const auto waiting = std::exchange(waiting_, {});
        lock.unlock();
        auto files = std::exchange(failed, {});
        for (auto& [name, write] : newer) files[name].follow_with(std::move(write));
        for (auto& [name, write] : files) {
            try {
                write.carry_out(folder_ / name);
            } catch (const std::exception& error) {
                failures_.warning("{}; will keep trying", error.what());
                failed.emplace(name, std::move(write));
            }
        }
        failing_ = !failed.empty();
        for (const auto& [name, on_saved] : waiting) on_saved(!failed.contains(name));
        lock.lock();
    }
    writing_ = false;
}

}  // namespace sendspind
