#include "server/library/music_index.hpp"

#include <fcntl.h>

#include <algorithm>

#include "base/log.hpp"
#include "base/system/file.hpp"
#include "server/library/folding.hpp"

namespace sendspind {
namespace {

/// Raise it when the tables change, or what is read from a file does. Any other is rebuilt.
constexpr std::int64_t kIndexFormat = 2;

// A track's ids run in the order of play within its folder. Times are in nanoseconds, and 0 for
// none. `filed_under` is the album's artist or else the track's. Folder 0 holds the unreadable
// ones.
constexpr const char* kTables = R"(
CREATE TABLE folders (id INTEGER PRIMARY KEY AUTOINCREMENT, path TEXT UNIQUE, parent INT, signature INT, is_mounted INT);
CREATE INDEX folders_by_parent ON folders (parent);
CREATE TABLE tracks (
    id INTEGER PRIMARY KEY AUTOINCREMENT, words TEXT, playable INT, folder INT, name TEXT, start INT,
    stop INT, labelled INT, title TEXT, artist TEXT, album_artist TEXT, album TEXT, year INT, disc INT,
    number INT, duration_ms INT, filed_under TEXT COLLATE NOCASE);
CREATE INDEX tracks_by_folder ON tracks (folder);
CREATE INDEX tracks_by_album ON tracks (filed_under, album) WHERE playable;
CREATE TABLE left_out (folder INT, path TEXT, reason TEXT);
CREATE INDEX left_out_by_folder ON left_out (folder);
CREATE TABLE whole (path TEXT PRIMARY KEY);
CREATE VIEW listed AS SELECT
    tracks.id, path, name, start, stop, labelled, title, artist, album_artist, album, year, number,
    duration_ms, disc, words, playable, folder, filed_under
    FROM tracks CROSS JOIN folders ON folders.id = folder;
)";

}  // namespace

MusicIndex::MusicIndex(std::filesystem::path file) : file_{std::move(file)} {
    connect(":memory:");
}

void MusicIndex::connect(const std::string& path) {
    Database& database = database_.emplace(path);
    database.execute(
        "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;"
        "PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 4000000");
    const auto format = database.integer("PRAGMA user_version");
    if (format == 0) {
        database.execute(
            fmt::format("BEGIN; {} PRAGMA user_version = {}; COMMIT", kTables, kIndexFormat)
                .c_str());
    } else if (format != kIndexFormat) {
        throw DatabaseError{"another release has written it"};
    } else if (auto check = database.query("PRAGMA quick_check(1)");
               !check.next() || check.text(0) != "ok") {
        throw DatabaseError{"it is damaged"};
    }
}

void MusicIndex::replace_file() {
    database_.reset();
    std::error_code ignored;
    for (const char* ending : {"", "-wal"})
        std::filesystem::remove(file_.native() + ending, ignored);
    try {
        open_to_write(file_, O_CREAT);
        connect(file_);
    } catch (const std::runtime_error& error) {
        log::warning("keeping the index of the music in memory, because {} cannot be written: {}",
                     file_.string(), error.what());
        connect(":memory:");
    }
}

void MusicIndex::open() {
    const std::scoped_lock lock{mutex_};
    if (is_open_) return;
    is_open_ = true;
    try {
        file_ = weakly_canonical(absolute(file_).parent_path()) / file_.filename();
        if (std::error_code absent; exists(file_, absent)) {
            // This settles their owner, and refuses links that SQLite would write through.
            for (const char* ending : {"", "-wal"}) open_to_write(file_.native() + ending, O_CREAT);
            return connect(file_);
        }
    } catch (const std::runtime_error& error) {
        log::warning("making {} anew: {}", file_.string(), error.what());
    }
    replace_file();
}

void MusicIndex::start_afresh() {
    const std::scoped_lock lock{mutex_};
    ++generation_;
    if (generation_ > 2) throw DatabaseError{"the index fails even in memory"};
    if (generation_ == 1) return replace_file();
    connect(":memory:");
}

std::vector<IndexedFolder> MusicIndex::folders_within(const std::string& top) {
    const std::scoped_lock lock{mutex_};
    std::vector<IndexedFolder> all;
    for (auto rows = database_->query("SELECT id, path, signature, is_mounted FROM folders");
         rows.next();)
        if (is_within(rows.text(1), top))
            all.push_back({rows.integer(0), rows.text(1),
                           static_cast<std::uint64_t>(rows.integer(2)), rows.integer(3) != 0});
    return all;
}

void MusicIndex::empty_folder(std::int64_t folder) {
    database_->begin();
    database_->run("DELETE FROM tracks WHERE folder = ?", folder);
    database_->run("DELETE FROM left_out WHERE folder = ?", folder);
}

std::int64_t MusicIndex::store(const IndexedFolder& folder, std::int64_t parent,
                               const FolderContents& contents) {
    const std::scoped_lock lock{mutex_};
    Database& database = *database_;
    database.begin();
    const auto known = database.integer("SELECT id FROM folders WHERE path = ?", folder.path);
    if (known) empty_folder(*known);
    database.run("REPLACE INTO folders VALUES (nullif(?, 0), ?, ?, ?, ?)", known.value_or(0),
                 folder.path, parent, static_cast<std::int64_t>(folder.signature),
                 folder.is_mounted ? 1 : 0);
    const std::int64_t id = database.last_id();
    const auto leave_out = [&](const std::string& path, const std::string& reason) {
        database.run("INSERT INTO left_out VALUES (?, ?, ?)", id, path, reason);
    };
    for (const LeftOut& one : contents.left_out) leave_out(one.path, one.reason);
    for (const auto& [passage, tags, disc, problem] : contents.tracks) {
        if (!problem.empty()) leave_out(passage.path, problem);
        const std::string_view name = name_in(passage.path);
        // With no tags, the folders above mostly name the album and the artist.
        const std::string_view above =
            std::string_view{folder.path}.substr(0, folder.path.rfind('/'));
        const std::string words =
            search_form(tags.album.empty()
                            ? fmt::format("{}\n{}\n{}\n{}", tags.title, tags.artist,
                                          name_in(folder.path), parent != 0 ? name_in(above) : "")
                            : fmt::format("{}\n{}\n{}\n{}", tags.title, tags.artist, tags.album,
                                          tags.album_artist));
        database.run(
            "INSERT INTO tracks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            words, problem.empty() ? 1 : 0, id, name, passage.timing.begins().count(),
            passage.timing.end.value_or(0s).count(), passage.labels ? 1 : 0, tags.title,
            tags.artist, tags.album_artist, tags.album, tags.year, disc, tags.number,
            tags.duration_ms, tags.album_artist.empty() ? tags.artist : tags.album_artist);
    }
    return id;
}

void MusicIndex::remove(std::int64_t folder) {
    const std::scoped_lock lock{mutex_};
    empty_folder(folder);
    database_->run("DELETE FROM folders WHERE id = ?", folder);
}

std::vector<Passage> MusicIndex::passages_in(std::int64_t folder) {
    const std::scoped_lock lock{mutex_};
    std::vector<Passage> passages;
    for (IndexedTrack& track :
         tracks_from(database_->query("SELECT * FROM listed WHERE folder = ? ORDER BY id", folder)))
        passages.push_back(std::move(track.passage));
    return passages;
}

void MusicIndex::finish(const std::string& top, const std::vector<LeftOut>& unreadable) {
    const std::scoped_lock lock{mutex_};
    database_->begin();
    database_->run("DELETE FROM left_out WHERE folder = 0 AND (path = ? OR instr(path, ?) = 1)",
                   top, path_within(top, ""));
    for (const LeftOut& one : unreadable)
        database_->run("INSERT INTO left_out VALUES (0, ?, ?)", one.path, one.reason);
    if (std::ranges::count(unreadable, top, &LeftOut::path) == 0)
        database_->run("INSERT OR IGNORE INTO whole VALUES (?)", top);
    database_->commit();
}

bool MusicIndex::is_whole(const std::string& top) {
    const std::scoped_lock lock{mutex_};
    return database_->integer("SELECT 1 FROM whole WHERE path = ?", top).has_value();
}

void MusicIndex::keep_only(const std::vector<std::string>& tops) {
    const auto is_gone = [&](const std::string& path) {
        return std::ranges::none_of(tops, [&](const auto& top) { return is_within(path, top); });
    };
    for (const IndexedFolder& folder : folders_within("/")) {
        if (is_gone(folder.path)) remove(folder.id);
    }
    const std::scoped_lock lock{mutex_};
    std::vector<std::string> gone;
    for (auto rows = database_->query(
             "SELECT path FROM whole UNION SELECT path FROM left_out WHERE folder = 0");
         rows.next();) {
        if (is_gone(rows.text(0))) gone.push_back(rows.text(0));
    }
    for (const std::string& path : gone) {
        database_->run("DELETE FROM whole WHERE path = ?", path);
        database_->run("DELETE FROM left_out WHERE folder = 0 AND path = ?", path);
    }
    database_->commit();
}

void MusicIndex::commit() {
    const std::scoped_lock lock{mutex_};
    database_->commit();
}

}  // namespace sendspind
