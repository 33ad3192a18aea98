#pragma once

#include <atomic>
#include <filesystem>
#include <mutex>

#include "server/library/database.hpp"
#include "server/library/folder.hpp"

namespace sendspind {

struct IndexedTrack {
    std::int64_t id = 0;  ///< never used again, once its folder has changed
    Passage passage;
    Track tags;
};

struct IndexedFolder {
    std::int64_t id = 0;
    std::string path;
    std::uint64_t signature = 0;
    bool is_mounted = false;
};

/// An artist or an album.
struct TrackSet {
    std::string artist;
    std::string album;  ///< empty for an artist
    unsigned year = 0;
    std::int64_t tracks = 0;
    std::int64_t some_track = 0;  ///< the id of one of them
};

/// The tags of all the music in the music folders. It holds nothing that cannot be read from them
/// again. Everything blocks, and throws DatabaseError. Any thread but the control thread.
class MusicIndex : NonMovable {
public:
    /// It begins empty and in memory.
    explicit MusicIndex(std::filesystem::path file);

    /// Goes over to the file, unless it has. One that is damaged or of another format is replaced.
    /// If that fails, it stays in memory.
    void open();
    /// After an error. The second time, it goes on in memory. The third time, it throws.
    void start_afresh();
    /// How often that has been called.
    [[nodiscard]] int generation() const noexcept { return generation_; }

    // For the scanner. Changes reach the disk with commit().
    [[nodiscard]] std::vector<IndexedFolder> folders_within(const std::string& top);
    /// Forgets all that is not within these music folders.
    void keep_only(const std::vector<std::string>& tops);
    /// Replaces what it has of the folder with that path. Returns the folder's id.
    std::int64_t store(const IndexedFolder& folder, std::int64_t parent,
                       const FolderContents& contents);
    void remove(std::int64_t folder);
    /// Those that could not be read too.
    [[nodiscard]] std::vector<Passage> passages_in(std::int64_t folder);
    /// Notes that a music folder has been scanned to its end, and what in it could not be read.
    void finish(const std::string& top, const std::vector<LeftOut>& unreadable);
    /// Whether that has ever been so with the folder itself readable.
    [[nodiscard]] bool is_whole(const std::string& top);
    void commit();

    // For browsing, in music_index_queries.cpp.
    /// The tracks that have all the words, anywhere in their tags or their names.
    [[nodiscard]] std::vector<IndexedTrack> search(std::string_view words, std::int64_t max);
    /// The music folders themselves are within folder 0.
    [[nodiscard]] std::vector<IndexedFolder> folders_in(std::int64_t folder);
    [[nodiscard]] std::vector<IndexedTrack> tracks_in(std::int64_t folder);
    [[nodiscard]] std::vector<TrackSet> artists();
    [[nodiscard]] std::vector<TrackSet> albums_of(const std::string& artist);
    [[nodiscard]] std::vector<IndexedTrack> tracks_of(const std::string& artist,
                                                      const std::string& album);
    [[nodiscard]] std::optional<IndexedTrack> track(std::int64_t id);
    [[nodiscard]] std::optional<Track> tags_of(const Passage& passage);
    [[nodiscard]] std::vector<LeftOut> left_out(std::int64_t max);
    /// How many tracks it has, and how many things are left out.
    [[nodiscard]] std::pair<std::int64_t, std::int64_t> counts();

private:
    void connect(const std::string& path);
    void replace_file();
    void empty_folder(std::int64_t folder);
    static std::vector<IndexedTrack> tracks_from(Database::Rows&& rows);

    std::mutex mutex_;
    std::filesystem::path file_;
    bool is_open_ = false;
    std::atomic<int> generation_{0};
    std::optional<Database> database_;
};

}  // namespace sendspind
