#include "base/system/state_files.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include "base/error.hpp"
#include "base/system/file.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

constexpr Duration kRetryAfter = 10s;
constexpr std::size_t kMaxStateFile = 16 << 20;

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
    if (failure()) all.push_back(folder_.string() + " cannot be written");
    return all;
}

bool StateFiles::was_damaged(const std::string& name) const noexcept {
    std::error_code unknown;
    return exists(folder_ / (name + ".damaged"), unknown);
}

void StateFiles::load_hint(const std::string& name, const std::function<void(Json)>& read) const {
    try {
        JsonParser parser;
        if (const auto text = read_file(folder_ / name)) read(parser.parse(*text));
    } catch (const std::runtime_error& error) {
        log::debug("passing over {}: {}", name, error.what());
    }
}

std::int64_t StateFiles::checked_version(const std::filesystem::path& path, Json contents,
                                         int newest_format) {
    const std::int64_t version = contents["version"].integer(1, INT32_MAX);
    if (version <= newest_format) return version;
    throw std::runtime_error{
        fmt::format("{} is in format {}, from a later release; this one reads up to format {}",
                    path.string(), version, newest_format)};
}

StateFiles::Loaded StateFiles::load(const std::string& name,
                                    const std::function<void(Json)>& read) {
    const auto path = folder_ / name;
    try {
        const auto text = read_file(path, kMaxStateFile);
        if (!text) return Loaded::absent;
        JsonParser parser;
        const Json json = parser.parse(*text);
        checked_version(path, json, newest_format_);
        read(json);
        return Loaded::whole;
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
    return !unreadable(name) && !failure() && access(folder_.c_str(), W_OK) == 0;
}

void StateFiles::save(const std::string& name, const JsonObject& contents, OnSaved on_saved) {
    submit(name, {contents.text() + '\n'}, std::move(on_saved));
}

void StateFiles::save_hint(const std::string& name, const JsonObject& contents) {
    submit(name, {contents.text() + '\n', true});
}

void StateFiles::submit(const std::string& name, Write write, OnSaved on_saved) {
    if (unreadable(name)) {
        has_refused_ = true;
        if (on_saved) on_saved(false);
        return refusals_.warning("not saving {}, which could not be read",
                                 (folder_ / name).string());
    }
    const std::scoped_lock lock{mutex_};
    pending_[name] = std::move(write);
    if (on_saved) waiting_.emplace(name, std::move(on_saved));
    wake_writer();
}

void StateFiles::flush(OnSaved on_saved) {
    if (std::exchange(has_refused_, false)) return on_saved(false);
    const std::scoped_lock lock{mutex_};
    waiting_.emplace("", std::move(on_saved));
    wake_writer();
}

/// With the mutex held.
void StateFiles::wake_writer() {
    changed_.notify_one();
    if (!writing_) worker_.submit([this] { write_pending(); });
    writing_ = true;
}

/// Goes on until all is written, or it has tried once more for the exit.
void StateFiles::write_pending() noexcept {
    std::map<std::string, Write> failed;
    std::unique_lock lock{mutex_};
    const auto is_wanted = [this] { return !pending_.empty() || !waiting_.empty(); };
    for (bool last = false; is_wanted() || (!failed.empty() && !last);) {
        changed_.wait_for(lock, kRetryAfter, [&] { return stopping_ || is_wanted(); });
        last = stopping_;
        auto newer = std::exchange(pending_, {});
        const auto waiting = std::exchange(waiting_, {});
        lock.unlock();
        auto files = std::exchange(failed, {});
        for (auto& [name, write] : newer) files[name] = std::move(write);
        int failure = 0;
        for (auto& [name, write] : files) {
            try {
                if (write.is_hint) {
                    overwrite_file(folder_ / name, write.text);
                } else {
                    write_file_atomically(folder_ / name, write.text);
                }
            } catch (const std::system_error& error) {
                failure = error.code().value();
                failures_.warning("{}; will keep trying", error.what());
                failed.emplace(name, std::move(write));
            }
        }
        if (failure_.exchange(failure) != failure && on_failure_changed) on_failure_changed();
        for (const auto& [name, on_saved] : waiting)
            on_saved(name.empty() ? failed.empty() : !failed.contains(name));
        lock.lock();
    }
    writing_ = false;
}

}  // namespace sendspind
