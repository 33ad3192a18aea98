#include <algorithm>

#include "base/text/text.hpp"
#include "server/library/folding.hpp"
#include "server/library/music_index.hpp"

namespace sendspind {

/// The rows are those of the view `listed`.
std::vector<IndexedTrack> MusicIndex::tracks_from(Database::Rows&& rows) {
    std::vector<IndexedTrack> all;
    while (rows.next()) {
        const auto point = [&](int column) {
            return rows.integer(column) > 0 ? Timing::Point{rows.integer(column)} : std::nullopt;
        };
        IndexedTrack track{
            rows.integer(0),
            {.path = path_within(rows.text(1), rows.text(2)), .timing = {point(3), point(4)}},
            {.title = rows.text(6),
             .artist = rows.text(7),
             .album_artist = rows.text(8),
             .album = rows.text(9),
             .year = static_cast<unsigned>(rows.integer(10)),
             .number = static_cast<unsigned>(rows.integer(11)),
             .duration_ms = rows.integer(12)}};
        if (rows.integer(5) != 0) track.passage.labels = std::make_shared<Track>(track.tags);
        all.push_back(std::move(track));
    }
    return all;
}

std::vector<IndexedTrack> MusicIndex::search(std::string_view words, std::int64_t max) {
    const std::string text = search_form(words);
    std::vector<std::string_view> wanted = split(text, ' ');
    // The longest rule out the most.
    std::ranges::sort(wanted, std::greater{}, &std::string_view::size);
    if (wanted.empty() || wanted[0].empty()) return {};
    wanted.resize(6);
    const std::scoped_lock lock{mutex_};
    return tracks_from(database_->query(
        "SELECT * FROM listed WHERE instr(words, ?) AND instr(words, ?) AND instr(words, ?) AND "
        "instr(words, ?) AND instr(words, ?) AND instr(words, ?) AND +playable ORDER BY id LIMIT ?",
        wanted[0], wanted[1], wanted[2], wanted[3], wanted[4], wanted[5], max));
}

std::vector<IndexedFolder> MusicIndex::folders_in(std::int64_t folder) {
    const std::scoped_lock lock{mutex_};
    std::vector<IndexedFolder> all;
    for (auto rows = database_->query(
             "SELECT id, path FROM folders AS one WHERE parent = ? AND (EXISTS (SELECT 1 FROM "
             "tracks "
             "WHERE folder = one.id) OR EXISTS (SELECT 1 FROM folders WHERE parent = one.id))",
             folder);
         rows.next();)
        all.push_back({rows.integer(0), rows.text(1)});
    std::ranges::sort(all, sorts_before, &IndexedFolder::path);
    return all;
}

std::vector<IndexedTrack> MusicIndex::tracks_in(std::int64_t folder) {
    const std::scoped_lock lock{mutex_};
    return tracks_from(
        database_->query("SELECT * FROM listed WHERE folder = ? AND playable ORDER BY id", folder));
}

std::vector<TrackSet> MusicIndex::artists() {
    const std::scoped_lock lock{mutex_};
    std::vector<TrackSet> all;
    for (auto rows = database_->query("SELECT filed_under, count(*), min(id) FROM tracks WHERE "
                                      "playable GROUP BY 1 ORDER BY 1");
         rows.next();)
        all.push_back(
            {.artist = rows.text(0), .tracks = rows.integer(1), .some_track = rows.integer(2)});
    return all;
}

std::vector<TrackSet> MusicIndex::albums_of(const std::string& artist) {
    const std::scoped_lock lock{mutex_};
    std::vector<TrackSet> all;
    for (auto rows = database_->query(
             "SELECT album, max(year), count(*), min(id) FROM tracks WHERE playable AND "
             "filed_under = ? GROUP BY album ORDER BY 2, 1",
             artist);
         rows.next();)
        all.push_back({artist, rows.text(0), static_cast<unsigned>(rows.integer(1)),
                       rows.integer(2), rows.integer(3)});
    return all;
}

std::vector<IndexedTrack> MusicIndex::tracks_of(const std::string& artist,
                                                const std::string& album) {
    const std::scoped_lock lock{mutex_};
    return tracks_from(
        database_->query("SELECT * FROM listed WHERE playable AND filed_under = ? AND album = ? "
                         "ORDER BY disc, path, id",
                         artist, album));
}

std::optional<IndexedTrack> MusicIndex::track(std::int64_t id) {
    const std::scoped_lock lock{mutex_};
    auto found = tracks_from(database_->query("SELECT * FROM listed WHERE id = ?", id));
    return found.empty() ? std::nullopt : std::optional{std::move(found[0])};
}

std::optional<Track> MusicIndex::tags_of(const Passage& passage) {
    const std::scoped_lock lock{mutex_};
    auto found =
        tracks_from(database_->query("SELECT * FROM listed WHERE folder = (SELECT id FROM folders "
                                     "WHERE path = ?) AND name = ? AND start = ?",
                                     passage.path.substr(0, passage.path.rfind('/')),
                                     name_in(passage.path), passage.timing.begins().count()));
    return found.empty() ? std::nullopt : std::optional{std::move(found[0].tags)};
}

std::vector<LeftOut> MusicIndex::left_out(std::int64_t max) {
    const std::scoped_lock lock{mutex_};
    std::vector<LeftOut> all;
    for (auto rows = database_->query(
             "SELECT path, reason FROM left_out ORDER BY folder != 0, path LIMIT ?", max);
         rows.next();)
        all.push_back({rows.text(0), rows.text(1)});
    return all;
}

std::pair<std::int64_t, std::int64_t> MusicIndex::counts() {
    const std::scoped_lock lock{mutex_};
    return {database_->integer("SELECT count(*) FROM tracks WHERE playable").value_or(0),
            database_->integer("SELECT count(*) FROM left_out").value_or(0)};
}

}  // namespace sendspind
