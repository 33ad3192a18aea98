#pragma once

#include <functional>
#include <map>

#include "base/log.hpp"
#include "server/library/folder_walker.hpp"
#include "server/library/folder_watch.hpp"
#include "server/library/music_index.hpp"

namespace sendspind {

/// What a scan has found since it last told.
struct ScanFindings {
    std::vector<Passage> added;  ///< in the order to play
    std::vector<Passage> gone;
    std::int64_t files = 0;  ///< that it has passed since it began
};

/// One pass through the music folders, which brings the index up to date. It reads only the folders
/// that have changed. Blocks, and throws DatabaseError. One thread.
///
/// What lay in a folder that cannot be read now stays in the index, since a share may come back.
class Scanner final : FolderWalker {
public:
    using Tell = std::function<void(ScanFindings)>;

    /// With `tells_all`, every track counts as added. The references must outlive it.
    Scanner(MusicIndex& index, FolderWatch& watch, bool tells_all, const std::atomic<bool>& stop,
            Tell tell);

    void scan(const std::string& music_folder);
    /// Tells of these in their turn, though they are not indexed.
    void pass_on(std::vector<Passage> passages);
    /// Takes out what it has not met, and tells the rest.
    void finish();

private:
    struct Known {
        std::int64_t id = 0;
        std::uint64_t signature = 0;
        bool was_mounted = false;
        bool met = false;
    };

    std::vector<Passage> on_folder(const FolderListing& listing) override;
    void on_passage(Passage passage) override { findings_.added.push_back(std::move(passage)); }
    void on_unreadable(const LeftOut& folder) override;
    [[nodiscard]] bool has_had_enough() const override { return stop_; }
    std::vector<Passage> read_anew(const FolderListing& listing, Known& known);
    [[nodiscard]] std::uint64_t signature_of(const FolderListing& listing) const noexcept;
    /// It stays in the index, with all within it.
    void keep(const std::string& folder);
    void tell();

    MusicIndex& index_;
    FolderWatch& watch_;
    bool tells_all_;
    const std::atomic<bool>& stop_;
    Tell tell_;
    std::map<std::string, Known> known_;  // by path
    std::string root_;
    bool changed_ = false;
    std::vector<LeftOut> unreadable_;
    ScanFindings findings_;
    LocalTime told_at_;
    LocalTime committed_at_ = LocalClock::now();
    log::Limiter complaints_{20, 10s};
};

}  // namespace sendspind
