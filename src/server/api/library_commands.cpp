// The commands for the library. They name music only by what the index has, so the web may give
// most of them.

#include <algorithm>

#include "base/refusal.hpp"
#include "base/size.hpp"
#include "base/text/text.hpp"
#include "server/api/api.hpp"
#include "server/api/records.hpp"
#include "server/library/cover.hpp"
#include "server/sources/loudness.hpp"

namespace sendspind {

namespace {

/// One page of a list that may have rows of several kinds.
class Page {
public:
    explicit Page(std::size_t first) : first_{first} {}

    void add(const std::vector<IndexedTrack>& tracks) {
        for (const IndexedTrack& track : tracks) {
            if (!wants_next()) continue;
            // On the bus, `track` is its number on its album.
            items_.push_back(track_record(track.tags)
                                 .add("track", track.id, Reach::web)
                                 .add("id", track.id, Reach::bus));
        }
    }

    void add(const std::vector<IndexedFolder>& folders) {
        for (const IndexedFolder& folder : folders) {
            if (wants_next())
                items_.emplace_back()
                    .add("folder", folder.id)
                    .add("name", std::string{name_in(folder.path)});
        }
    }

    void add(const std::vector<TrackSet>& sets, bool are_albums) {
        for (const TrackSet& set : sets) {
            if (!wants_next()) continue;
            Record& item =
                items_.emplace_back().add("artist", set.artist).add("tracks", set.tracks);
            if (are_albums)
                item.add("album", set.album).add("year", set.year).add("cover", set.some_track);
        }
    }

    [[nodiscard]] Record record() const {
        return Record{}.add("total", as_count(total_)).add("items", items_);
    }

private:
    bool wants_next() noexcept { return total_++ >= first_ && items_.size() < kBrowsedAtOnce; }

    std::size_t first_;
    std::size_t total_ = 0;
    Records items_;
};

/// `Fill` is called on another thread.
template <void (*Fill)(MusicIndex&, const Record& given, Page&)>
void browse(Call& call) {
    reply_from_index(call, [given = call.arguments](MusicIndex& index) {
        Page page{first_in(given)};
        Fill(index, given, page);
        return page.record();
    });
}

void fill_with_folder(MusicIndex& index, const Record& given, Page& page) {
    const std::int64_t folder = given.has("folder") ? given.integer("folder") : 0;
    page.add(index.folders_in(folder));
    page.add(index.tracks_in(folder));
}

void fill_with_artists(MusicIndex& index, const Record& /*given*/, Page& page) {
    page.add(index.artists(), false);
}

void fill_with_albums(MusicIndex& index, const Record& given, Page& page) {
    page.add(index.albums_of(given.text("artist")), true);
}

void fill_with_tracks(MusicIndex& index, const Record& given, Page& page) {
    page.add(index.tracks_of(given.text("artist"), given.text("album")));
}

void fill_with_matches(MusicIndex& index, const Record& given, Page& page) {
    page.add(index.search(given.text("q"), kMostListed));
}

void search_with_paths(Call& call) {
    reply_from_index(call, [given = call.arguments](MusicIndex& index) {
        Records tracks;
        for (const IndexedTrack& track :
             index.search(given.text("words"), std::min(given.integer("count"), kMostListed)))
            tracks.push_back(track_record(track.tags).add("path", track.passage.path, Reach::bus));
        return Record{}.add("tracks", std::move(tracks));
    });
}

void list_left_out(Call& call) {
    reply_from_index(call, [](MusicIndex& index) {
        Records files;
        for (const LeftOut& one : index.left_out(kMostListed))
            files.emplace_back().add("path", one.path, Reach::bus).add("reason", one.reason);
        return Record{}.add("files", std::move(files));
    });
}

std::vector<IndexedTrack> all_within(MusicIndex& index, std::int64_t top) {
    std::vector<IndexedTrack> all;
    for (std::vector<std::int64_t> left{top}; !left.empty() && all.size() <= kLongestQueue;) {
        const std::int64_t folder = left.back();
        left.pop_back();
        std::ranges::move(index.tracks_in(folder), std::back_inserter(all));
        const std::vector<IndexedFolder> within = index.folders_in(folder);
        std::transform(within.rbegin(), within.rend(), std::back_inserter(left),
                       std::mem_fn(&IndexedFolder::id));
    }
    return all;
}

std::vector<IndexedTrack> chosen_tracks(MusicIndex& index, const Record& given) {
    std::vector<IndexedTrack> all;
    if (given.has("track")) {
        if (auto track = index.track(given.integer("track"))) all.push_back(std::move(*track));
        return all;
    }
    if (given.has("folder")) return all_within(index, given.integer("folder"));
    if (!given.has("artist")) throw BadInput{"it takes a track, a folder, an artist or a station"};
    for (const TrackSet& album : index.albums_of(given.text("artist"))) {
        if (!given.has("album") || album.album == given.text("album"))
            std::ranges::move(index.tracks_of(album.artist, album.album), std::back_inserter(all));
    }
    return all;
}

Passage station_named(const Server& server, const std::string& name) {
    const auto found = std::ranges::find(server.stations(), name, &Station::name);
    if (found == server.stations().end())
        throw Refusal{Refusal::Kind::not_found, "no station has that name"};
    return {.path = found->url, .labels = std::make_shared<Track>(Track{.title = name})};
}

void add_from_library(Call& call) {
    std::optional<Passage> station;
    if (call.arguments.has("station"))
        station = station_named(call.server, call.arguments.text("station"));
    const auto choose = [station, given = call.arguments](MusicIndex& index) {
        if (station) return Gathered{{*station}};
        Gathered chosen;
        for (IndexedTrack& track : chosen_tracks(index, given))
            chosen.passages.push_back(std::move(track.passage));
        if (chosen.passages.empty())
            throw Refusal{Refusal::Kind::not_found, "that music is not there any more"};
        return chosen;
    };
    call.server.library().query(choose, defer_addition(call));
}

/// With no cover, or a damaged one, `jpeg` is empty.
void reply_with_cover(Server& server, const std::string& path, int size, const Reply& reply) {
    // Nothing above a music folder may be shown.
    const bool may_look_above = !server.library().is_music_folder(path.substr(0, path.rfind('/')));
    line_for(server.readers().covers, path)
        .run(
            [=](const Abandoned&) {
                try {
                    return render_cover(path, {.width = size, .height = size}, may_look_above);
                } catch (const std::exception& error) {
                    log::debug("the cover of {}: {}", quote(without_secrets(path)), error.what());
                    return Bytes{};
                }
            },
            [reply](std::future<Bytes> jpeg) { reply(Record{}.add("jpeg", jpeg.get()), nullptr); });
}

void find_cover(Call& call) {
    const Record& given = call.arguments;
    const int size = given.has("size") ? static_cast<int>(given.integer("size", 16, 1024)) : 512;
    if (!given.has("track"))
        return reply_with_cover(call.server, call.group().programme().cover_source(), size,
                                call.defer());
    call.server.library().query(
        [id = given.integer("track")](MusicIndex& index) {
            return index.track(id).value_or(IndexedTrack{}).passage.path;
        },
        [&server = call.server, size, reply = call.defer()](std::future<std::string> path) {
            try {
                reply_with_cover(server, path.get(), size, reply);
            } catch (const std::exception&) {
                reply({}, std::current_exception());
            }
        });
}

void rescan_library(Call& call) {
    if (!call.server.library().has_folders()) {
        throw Refusal{Refusal::Kind::not_found,
                      "the server has no music folder; set music in its configuration"};
    }
    call.server.library().rescan();
}

void measure_file(Call& call) {
    const std::string path = call.arguments.text("path");
    line_for(call.server.readers().folders, path)
        .run([path](const Abandoned& stop) { return loudness_of_file(path, stop); },
             call.defer_with<double>([](double lufs) { return Record{}.add("lufs", lufs); }));
}

}  // namespace

void check_absolute(const std::string& path) {
    if (!path.starts_with('/'))
        throw BadInput{"{} is not an absolute path", quote(without_secrets(path))};
}

double loudness_of_file(const std::string& path, const Abandoned& stop) {
    check_absolute(path);
    try {
        return measure_loudness(path, stop);
    } catch (const std::runtime_error& error) {
        throw Refusal{Refusal::Kind::not_found,
                      fmt::format("{}: {}", printable(path), error.what())};
    }
}

std::size_t first_in(const Record& arguments) {
    return arguments.has("first") ? to_size(arguments.integer("first")) : 0;
}

void reply_from_index(Call& call, std::function<Record(MusicIndex&)> ask) {
    call.server.library().query(std::move(ask), call.defer_with<Record>(std::identity{}));
}

std::vector<Command> library_commands() {
    using enum Access;
    constexpr const char* kPage = "total:u items:aa{sv}";
    return {
        {{"BrowseFolder", "GET /library/folder", manage, "folder:u first:u", kPage},
         browse<fill_with_folder>},
        {{"BrowseArtists", "GET /library/artists", manage, "first:u", kPage},
         browse<fill_with_artists>},
        {{"BrowseAlbums", "GET /library/albums", manage, "artist:s first:u", kPage},
         browse<fill_with_albums>},
        {{"BrowseTracks", "GET /library/tracks", manage, "artist:s album:s first:u", kPage},
         browse<fill_with_tracks>},
        {{"BrowseMatches", "GET /library/search", manage, "q:s first:u", kPage},
         browse<fill_with_matches>},
        {{"Rescan", "POST /library/rescan", manage}, rescan_library},
        {{"Search", nullptr, local, "words:s count:u", "tracks:aa{sv}"}, search_with_paths},
        {{"ListLeftOut", nullptr, local, "", "files:aa{sv}"}, list_left_out},
        {{"MeasureLoudness", nullptr, local, "path:s", "lufs:d"}, measure_file},
        {{"AddFromLibrary", "POST /queue/add", manage, "choice:a{sv}", "ids:au",
          "track:u folder:u artist:s album:s station:s when:s"},
         add_from_library,
         Command::Scope::group},
        {{"GetCover", "GET /cover", manage, "choice:a{sv}", "jpeg:ay", "track:u size:u"},
         find_cover,
         Command::Scope::group},
    };
}

}  // namespace sendspind
