#include "base/text/charset.hpp"
#include "base/text/text.hpp"
#include "server/web/api.hpp"

namespace sendspind {
namespace {

constexpr std::int64_t kApiPage = 200;

using Query = std::function<JsonObject(MusicIndex&)>;

std::function<void(const std::string&)> on_index_error(const ApiCall& call) {
    return [exchange = call.exchange()](const std::string& cause) {
        ApiCall::refuse(*exchange, 500, cause);
    };
}

void reply_from_index(const ApiCall& call, Query query) {
    call.server.collection().query(
        [exchange = call.exchange(), query = std::move(query)](MusicIndex& index) {
            return [exchange, json = query(index)] { ApiCall::reply_to(*exchange, json); };
        },
        on_index_error(call));
}

std::size_t first_wanted(const ApiCall& call) {
    return call.has("first") ? to_size(call.integer("first")) : 0;
}

/// One page of a list that may have rows of several kinds.
class Page {
public:
    explicit Page(std::size_t first) : first_{first} {}

    void add(const std::vector<IndexedTrack>& tracks) {
        for (const IndexedTrack& track : tracks) {
            if (wants_next())
                items_.push_back(describe_track(track.tags).integer("track", track.id));
        }
    }
    void add(const std::vector<IndexedFolder>& folders) {
        for (const IndexedFolder& folder : folders) {
            if (wants_next())
                items_.emplace_back()
                    .integer("folder", folder.id)
                    .string("name", to_utf8(name_in(folder.path)));
        }
    }
    void add(const std::vector<TrackSet>& shelves, bool are_albums) {
        for (const TrackSet& shelf : shelves) {
            if (!wants_next()) continue;
            JsonObject& item = items_.emplace_back()
                                   .string("artist", shelf.artist)
                                   .integer("tracks", shelf.tracks);
            if (are_albums)
                item.string("album", shelf.album)
                    .integer("year", shelf.year)
                    .integer("cover", shelf.some_track);
        }
    }
    [[nodiscard]] JsonObject json() const {
        return JsonObject{}.integer("total", to_offset(total_)).objects("items", items_);
    }

private:
    bool wants_next() noexcept { return total_++ >= first_ && std::ssize(items_) < kApiPage; }

    std::size_t first_;
    std::size_t total_ = 0;
    std::vector<JsonObject> items_;
};

void reply_with_page(const ApiCall& call, const std::function<void(MusicIndex&, Page&)>& fill) {
    reply_from_index(call, [first = first_wanted(call), fill](MusicIndex& index) {
        Page page{first};
        fill(index, page);
        return page.json();
    });
}

void browse_folder(const ApiCall& call) {
    reply_with_page(call, [folder = call.has("folder") ? call.integer("folder") : 0](
                              MusicIndex& index, Page& page) {
        page.add(index.folders_in(folder));
        page.add(index.tracks_in(folder));
    });
}

void browse_artists(const ApiCall& call) {
    reply_with_page(call, [](MusicIndex& index, Page& page) { page.add(index.artists(), false); });
}

void browse_albums(const ApiCall& call) {
    reply_with_page(call, [artist = call.text("artist")](MusicIndex& index, Page& page) {
        page.add(index.albums_of(artist), true);
    });
}

void browse_tracks(const ApiCall& call) {
    reply_with_page(
        call, [artist = call.text("artist"), album = call.text("album")](
                  MusicIndex& index, Page& page) { page.add(index.tracks_of(artist, album)); });
}

void search_music(const ApiCall& call) {
    reply_with_page(call, [words = call.text("q")](MusicIndex& index, Page& page) {
        page.add(index.search(words, 5 * kApiPage));
    });
}

void rescan_music(const ApiCall& call) {
    call.server.collection().rescan();
    call.reply();
}

void list_passages(const ApiCall& call) {
    const PlayQueue& queue = call.group().queue();
    const std::size_t first = first_wanted(call);
    std::vector<std::pair<Passage, std::string>> page;  // each with its failure
    for (std::size_t place = first; place < queue.size() && std::ssize(page) < kApiPage; ++place) {
        const PassageFailure* failure = queue.failure_of(queue.id_at(place));
        page.emplace_back(queue.at(queue.id_at(place)), failure != nullptr ? failure->text : "");
    }
    reply_from_index(call, [page = std::move(page), total = queue.size()](MusicIndex& index) {
        std::vector<JsonObject> items;
        for (const auto& [passage, failure] : page) {
            const Track tags = passage.describe(index.tags_of(passage).value_or(Track{}));
            items.push_back(
                describe_track(tags).integer("id", passage.id).string("failure", to_utf8(failure)));
        }
        return JsonObject{}.integer("total", to_offset(total)).objects("items", items);
    });
}

using Selection = std::function<std::vector<IndexedTrack>(MusicIndex&)>;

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

/// Whether it is a music folder, or 0 for all of them.
bool is_whole(MusicIndex& index, std::int64_t folder) {
    return folder == 0 || std::ranges::count(index.folders_in(0), folder, &IndexedFolder::id) > 0;
}

/// Music is chosen only from the index. So only what a scan of the music folders has reached can be
/// named.
Selection selection_of(const ApiCall& call) {
    if (call.has("track")) {
        return [id = call.integer("track")](MusicIndex& index) {
            const auto track = index.track(id);
            return track ? std::vector{*track} : std::vector<IndexedTrack>{};
        };
    }
    if (call.has("folder"))
        return [id = call.integer("folder")](MusicIndex& index) { return all_within(index, id); };
    if (!call.has("artist")) throw BadInput{"it takes a track, a folder, an artist or a station"};
    const auto album = call.has("album") ? std::optional{call.text("album")} : std::nullopt;
    return [artist = call.text("artist"), album](MusicIndex& index) {
        std::vector<IndexedTrack> all;
        for (const TrackSet& shelf : index.albums_of(artist)) {
            if (!album || shelf.album == album)
                std::ranges::move(index.tracks_of(artist, shelf.album), std::back_inserter(all));
        }
        return all;
    };
}

Passage station_named(const ApiCall& call) {
    const auto& stations = call.settings.stations;
    const auto found =
        std::ranges::find(stations, call.text("station"), &WebSettings::Station::name);
    if (found == stations.end())
        throw Refusal{Refusal::Kind::not_found, "no station has that name"};
    return {.path = found->url, .labels = std::make_shared<Track>(Track{.title = found->name})};
}

void queue_music(const ApiCall& call) {
    constexpr std::array kWhen{"last", "next", "now"};
    const auto* when = std::ranges::find(kWhen, call.has("when") ? call.text("when") : "last");
    if (when == kWhen.end()) throw BadInput{"when is not last, next or now"};
    const auto addition = std::make_shared<Addition>(Addition{
        .group = call.group().id(), .when = static_cast<Addition::When>(when - kWhen.begin())});
    addition->on_added = [exchange = call.exchange()](const auto& ids, const auto& problems) {
        if (!problems.empty()) return ApiCall::refuse(*exchange, 409, problems[0]);
        if (ids.empty()) return ApiCall::refuse(*exchange, 404, "that music is not there any more");
        ApiCall::reply_to(*exchange,
                          JsonObject{}.integer("added", std::ssize(ids)).integer("id", ids[0]));
    };
    if (call.has("station")) {
        addition->passages = {station_named(call)};
        return call.server.add(std::move(*addition));
    }
    const auto folder = call.has("folder") ? std::optional{call.integer("folder")} : std::nullopt;
    call.server.collection().query(
        [&server = call.server, select = selection_of(call), folder, addition](MusicIndex& index) {
            addition->follows = folder && is_whole(index, *folder);
            for (IndexedTrack& track : select(index))
                addition->passages.push_back(std::move(track.passage));
            return [&server, addition] { server.add(std::move(*addition)); };
        },
        on_index_error(call));
}

void unqueue(const ApiCall& call) {
    call.group().remove(static_cast<std::uint32_t>(call.integer("id")));
    call.reply();
}

void requeue(const ApiCall& call) {
    call.group().move(static_cast<std::uint32_t>(call.integer("id")),
                      to_size(call.integer("place")));
    call.reply();
}

constexpr auto kMusicRoutes = std::to_array<ApiRoute>({
    {"GET", "/library/folder", browse_folder},
    {"GET", "/library/artists", browse_artists},
    {"GET", "/library/albums", browse_albums},
    {"GET", "/library/tracks", browse_tracks},
    {"GET", "/library/search", search_music},
    {"POST", "/library/rescan", rescan_music},
    {"GET", "/queue", list_passages},
    {"POST", "/queue/add", queue_music},
    {"POST", "/queue/remove", unqueue},
    {"POST", "/queue/move", requeue},
});

}  // namespace

std::span<const ApiRoute> music_routes() {
    return kMusicRoutes;
}

}  // namespace sendspind
