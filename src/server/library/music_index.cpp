#include "server/library/music_index.hpp"

#include <fcntl.h>

#include "base/log.hpp"
#include "base/system/file.hpp"
#include "server/library/folding.hpp"

namespace sendspind {
namespace {

/// Raise it when the tables change, or what is read from a file does. Any other is rebuilt.
constexpr std::int64_t kIndexFormat = 1;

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
CREATE TABLE progress (offered INT);
INSERT INTO progress VALUES (0);
CREATE VIEW listed AS SELECT
    tracks.id, path, name, start, stop, labelled, title, artist, album_artist, album, year, number,
    duration_ms, disc, words, playable, folder, filed_under
    FROM tracks CROSS JOIN folders ON folders.id = folder;
)";

}  // namespace

MusicIndex::MusicIndex() {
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

void MusicIndex::open(const std::filesystem::path& file) {
    const std::scoped_lock lock{mutex_};
    file_ = file;
    try {
        file_ = weakly_canonical(absolute(file).parent_path()) / file.filename();
        if (std::error_code absent; exists(file_, absent)) {
            // This settles their owner, and refuses links that SQLite would write through.
            for (const char* ending : {"", "-wal"}) open_to_write(file_.native() + ending, O_CREAT);
            return connect(file_);
        }
    } catch (const std::runtime_error& error) {
        log::warning("making {} anew: {}", file.string(), error.what());
    }
    replace_file();
}

void MusicIndex::start_afresh() {
    const std::scoped_lock lock{mutex_};
    has_failed_ ? connect(":memory:") : replace_file();
    has_failed_ = true;
}

std::vector<IndexedFolder> MusicIndex::all_folders() {
    const std::scoped_lock lock{mutex_};
    std::vector<IndexedFolder> all;
    for (auto rows = database_->query("SELECT id, path, signature, is_mounted FROM folders");
         rows.next();)
        all.push_back({rows.integer(0), rows.text(1), static_cast<std::uint64_t>(rows.integer(2)),
                       rows.integer(3) != 0});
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

void MusicIndex::set_unreadable(const std::vector<LeftOut>& folders) {
    const std::scoped_lock lock{mutex_};
    empty_folder(0);
    for (const LeftOut& one : folders)
        database_->run("INSERT INTO left_out VALUES (0, ?, ?)", one.path, one.reason);
}

void MusicIndex::set_offered(bool offered) {
    const std::scoped_lock lock{mutex_};
    database_->run("UPDATE progress SET offered = ?1 WHERE offered != ?1", offered ? 1 : 0);
    database_->commit();
}

bool MusicIndex::offered() {
    const std::scoped_lock lock{mutex_};
    return database_->integer("SELECT offered FROM progress") == 1;
}

void MusicIndex::commit() {
    const std::scoped_lock lock{mutex_};
    database_->commit();
}

}  // namespace sendspind
