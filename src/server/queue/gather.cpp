#include "server/queue/gather.hpp"

#include <climits>

#include "base/error.hpp"
#include "base/system/file.hpp"
#include "base/text/text.hpp"
#include "server/library/cue_sheet.hpp"
#include "server/library/file_finder.hpp"
#include "server/library/folder_walker.hpp"
#include "server/library/playlist.hpp"
#include "server/queue/play_queue.hpp"
#include "server/sources/container.hpp"

namespace sendspind {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kMaxPlaylist = 32 << 20;
/// For all the playlists and cue sheets of one addition together, since they may name each other.
constexpr std::size_t kMaxListedBytes = 2 * kMaxPlaylist;
constexpr std::size_t kMaxListedEntries = 2 * kMaxPlaylistEntries;
constexpr std::size_t kMaxProblems = 100;

class Gatherer final : FolderWalker {
public:
    Gatherer(const std::atomic<bool>& stop, const Timing& timing, std::size_t enough)
        : stop_{stop}, timing_{timing}, enough_{enough} {}

    /// `depth` counts the folders and playlists that have led to `path`.
    void add(const std::string& path, int depth = 0) {
        try {
            if (is_url(path)) return on_passage({.path = path});
            if (fs::is_directory(path)) return walk(path, depth);
            if (!fs::exists(path)) return complain({path, "there is no such file"});
            check_plain_file(path);
            if (is_playlist_name(path)) return add_playlist(path, depth + 1);
            kind_of_file(name_in(path)) == FileKind::cue_sheet ? add_cue_sheet(path)
                                                               : add_file(path);
        } catch (const fs::filesystem_error& error) {
            complain({path, error.code().message()});
        } catch (const std::exception& error) {
            complain({path, error.what()});
        }
    }

    Gathered finish() {
        if (complaints_ > kMaxProblems)
            result_.problems.push_back(
                fmt::format("and {} more were left out", complaints_ - kMaxProblems));
        if (full_)
            result_.problems.push_back(fmt::format("only the first {} files are taken", enough_));
        return std::move(result_);
    }

private:
    std::string contents_of(const fs::path& path, std::size_t limit) {
        if (listed_bytes_ >= kMaxListedBytes || listed_entries_ >= kMaxListedEntries) {
            throw BadInput{"the lists before it already have {} entries or {} MiB",
                           kMaxListedEntries, kMaxListedBytes >> 20U};
        }
        listed_bytes_ += static_cast<std::size_t>(std::min<std::uintmax_t>(file_size(path), limit));
        return read_file(path, limit).value_or("");
    }

    void add_file(const std::string& path) {
        std::vector<Passage> tracks;
        try {
            const std::string ending = lower_case(fs::path{path}.extension().native());
            if (timing_ == Timing{} && (ending == ".flac" || ending == ".ape" || ending == ".wv"))
                tracks = tracks_inside(path, read_tags(path));
        } catch (const std::exception&) {
            tracks.clear();  // what is wrong with the file is told when it is to play
        }
        if (tracks.empty()) tracks.push_back({.path = path});
        for (Passage& track : tracks) on_passage(std::move(track));
    }

    void add_playlist(const fs::path& path, int depth) {
        if (depth > kMaxDepth)
            throw BadInput{"it lies within more than {} folders and playlists", kMaxDepth};
        // Each is read once, which ends any loop.
        if (!playlists_.insert(canonical(path)).second) return;
        const std::vector<PlaylistEntry> entries = parse_playlist(contents_of(path, kMaxPlaylist));
        listed_entries_ += entries.size();
        if (entries.empty()) throw BadInput{"it is a playlist with nothing in it"};
        for (const auto& [location, title] : entries) {
            if (has_had_enough()) return;
            if (location.size() >= PATH_MAX) {
                complain({path, fmt::format("a line of {} bytes is too long to be a file's name",
                                            location.size())});
            } else if (is_url(location) && depth == 1) {
                const Track labels{.title = title};
                on_passage({.path = location,
                            .labels = title.empty() ? nullptr : std::make_shared<Track>(labels)});
            } else if (is_url(location)) {
                complain({location, "a URL is played only from a playlist that you name yourself"});
            } else if (location.find("://") != std::string::npos) {
                complain({path, quote(location) + " is a URL, but not for HTTP or HTTPS"});
            } else {
                add(finder_.find(path.parent_path(), location)
                        .value_or(path.parent_path() / location),
                    depth);
            }
        }
    }

    void add_cue_sheet(const fs::path& path) {
        const fs::path folder = path.parent_path();
        std::map<std::string, std::string> found;
        std::vector<Passage> tracks = parse_cue_sheet(contents_of(path, kMaxCueSheetBytes));
        listed_entries_ += tracks.size();
        const std::string sheet = tracks.front().path == tracks.back().path ? path.filename() : "";
        for (Passage& track : tracks) {
            const auto [file, is_new] = found.try_emplace(track.path);
            if (is_new) file->second = find_for_cue(folder, track.path, sheet);
            if (is_new && file->second.empty())
                complain({path, quote(track.path) + " is not beside it"});
            track.path = file->second;
            if (!track.path.empty()) on_passage(std::move(track));
        }
    }

    std::string find_for_cue(const fs::path& folder, const std::string& written,
                             const std::string& sheet) {
        if (const auto found = finder_.find(folder, written)) return *found;
        if (beside_cue_.path != folder.native()) beside_cue_ = list_folder(folder);
        const std::string name = file_for_cue(beside_cue_, written, sheet);
        return name.empty() ? "" : path_within(folder.native(), name);
    }

    std::vector<Passage> on_folder(const FolderListing& listing) override {
        FolderContents contents = read_folder(listing, stop_);
        for (const LeftOut& one : contents.left_out) complain(one);
        std::vector<Passage> passages;
        for (FolderTrack& track : contents.tracks) passages.push_back(std::move(track.passage));
        return passages;
    }

    void on_passage(Passage passage) override {
        if (!passage.labels || is_url(passage.path)) passage.timing = timing_;
        full_ = result_.passages.size() == enough_;
        if (!full_) result_.passages.push_back(std::move(passage));
    }

    void on_unreadable(const LeftOut& folder) override { complain(folder); }
    [[nodiscard]] bool has_had_enough() const override { return full_ || stop_; }

    void complain(const LeftOut& one) {
        if (++complaints_ <= kMaxProblems) result_.problems.push_back(one.text());
    }

    const std::atomic<bool>& stop_;
    Timing timing_;
    std::size_t enough_;
    Gathered result_;
    FileFinder finder_;
    std::set<fs::path> playlists_;
    FolderListing beside_cue_;
    std::size_t listed_bytes_ = 0;
    std::size_t listed_entries_ = 0;
    std::size_t complaints_ = 0;
    bool full_ = false;
};

}  // namespace

Gathered gather(const std::vector<std::string>& paths, const std::atomic<bool>& stop,
                const Timing& timing, std::size_t enough) {
    Gatherer gatherer{stop, timing, enough};
    for (const std::string& path : paths) gatherer.add(path);
    return gatherer.finish();
}

}  // namespace sendspind
