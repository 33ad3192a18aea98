#pragma once

#include <atomic>
#include <condition_variable>
#include <filesystem>
#include <map>
#include <mutex>
#include <set>

#include "base/event/worker.hpp"
#include "base/log.hpp"
#include "base/text/json.hpp"

namespace sendspind {

/// A folder of versioned JSON files that one process has to itself. A folder that cannot be written
/// costs a warning, and nothing more. Control thread.
class StateFiles : NonMovable {
public:
    enum class Loaded {
        whole,
        absent,  ///< there is none, or it was damaged and has been set aside
        torn,
        unreadable,  ///< it is left alone: save() will not replace it
    };

    /// Throws if another process has the folder.
    explicit StateFiles(std::filesystem::path folder, int newest_format = 1);

    /// Tries once more what could not be written.
    ~StateFiles();

    /// `read` throws BadInput if the contents are damaged. Blocks on the disk.
    /// Throws if a later release wrote the file.
    Loaded load(const std::string& name, const std::function<void(Json)>& read);

    /// The start of any file's contents.
    static JsonObject versioned(int format = 1) { return JsonObject{}.integer("version", format); }
    /// The same for a file with an object on each line, of which the first has only the version. If
    /// a line is damaged, those before it count, and the file is set aside. A last line that a
    /// power cut has left unfinished is not read, and makes it `torn`.
    Loaded load_lines(const std::string& name, const std::function<void(Json)>& read);
    /// The files whose names begin and end so.
    [[nodiscard]] std::vector<std::string> names(std::string_view prefix,
                                                 std::string_view suffix) const;
    /// Any thread calls it, once, with whether the first try has put the file on the disk.
    using OnSaved = std::function<void(bool saved)>;
    /// Writes atomically, from another thread.
    void save(const std::string& name, const JsonObject& contents, OnSaved on_saved = {});
    void save_text(const std::string& name, std::string text, OnSaved on_saved = {});
    /// To a file that is there, or is being saved.
    void append(const std::string& name, std::string text);
    /// For what changes all the time, and is not worth wearing out an SD card. It outlasts a crash
    /// of ours, but perhaps not a power cut.
    void save_hint(const std::string& name, const JsonObject& contents);
    void remove(const std::string& name);
    /// Calls `read` if the hint is there and whole.
    void load_hint(const std::string& name, const std::function<void(Json)>& read) const;
    /// False if saving that file is known to fail now.
    [[nodiscard]] bool writable(const std::string& name) const;
    [[nodiscard]] bool unreadable(const std::string& name) const {
        return unreadable_.contains(name);
    }
    /// Whether one of that name has been set aside, at this start or an earlier one.
    [[nodiscard]] bool was_damaged(const std::string& name) const noexcept;
    /// A clause for each thing that is wrong now.
    [[nodiscard]] std::vector<std::string> troubles() const;
    /// Lets save() replace even the files that could not be read.
    void give_up_unreadable() noexcept { unreadable_.clear(); }

private:
    struct Write {
        enum class Kind { replace, append, hint, remove };

        /// Makes this do what `later` does too.
        void follow_with(Write later);
        void carry_out(const std::filesystem::path& path) const;

        Kind kind = Kind::append;
        std::string text;
    };

    /// `read` gets the whole file, and throws as for load().
    Loaded read_or_set_aside(const std::string& name,
                             const std::function<Loaded(std::string_view)>& read);
    void check_version(const std::string& name, Json json) const;
    void submit(const std::string& name, Write write, OnSaved on_saved = {});
    void write_pending() noexcept;

    std::filesystem::path folder_;
    int newest_format_;
    Fd lock_;
    std::set<std::string> unreadable_;

    std::mutex mutex_;
    std::map<std::string, Write> pending_;         // by file name
    std::multimap<std::string, OnSaved> waiting_;  // for those
    std::condition_variable changed_;
    bool writing_ = false;
    bool stopping_ = false;
    std::atomic<bool> failing_{false};
    log::Limiter refusals_{3, 10min};
    log::Limiter failures_{3, 10min};  // worker
    Worker worker_;
};

}  // namespace sendspind
