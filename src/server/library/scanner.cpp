#include "server/library/scanner.hpp"

#include <algorithm>
#include <map>
#include <utility>

#include "base/log.hpp"
#include "base/text/text.hpp"
#include "server/library/folder_walker.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMostNewMusic = 100'000;
constexpr Duration kCommitInterval = 5s;

/// Those of `some` that are not among `others`.
std::vector<Passage> except(const std::vector<Passage>& some, const std::vector<Passage>& others) {
    using Key = std::tuple<std::string_view, Duration, Timing::Point>;
    const auto key = [](const Passage& one) {
        return Key{one.path, one.timing.begins(), one.timing.end};
    };
    std::set<Key> keys;
    for (const Passage& one : others) keys.insert(key(one));
    std::vector<Passage> rest;
    std::ranges::copy_if(some, std::back_inserter(rest),
                         [&](const Passage& one) { return !keys.contains(key(one)); });
    return rest;
}

/// One pass through a music folder. It throws DatabaseError.
class Scanner final : FolderWalker {
public:
    Scanner(ScanRound& round, std::string root, const std::atomic<bool>& stop)
        : round_{round}, root_{std::move(root)}, stop_{stop} {}

    /// Returns the new music.
    std::vector<Passage> scan();

private:
    struct Known {
        std::int64_t id = 0;
        std::uint64_t signature = 0;
        bool was_mounted = false;
        bool met = false;
    };

    std::vector<Passage> on_folder(const FolderListing& listing) override;
    void on_passage(Passage passage) override {
        if (was_whole_ && new_music_.size() < kMostNewMusic)
            new_music_.push_back(std::move(passage));
    }
    void on_unreadable(const LeftOut& folder) override;
    /// What it knows is void once another scan has begun the index afresh.
    [[nodiscard]] bool has_had_enough() const override {
        return stop_ || index_.generation() != generation_;
    }
    [[nodiscard]] bool passes_over(const std::string& folder) const override;

    std::vector<Passage> read_anew(const FolderListing& listing, Known& known);
    [[nodiscard]] std::uint64_t signature_of(const FolderListing& listing) const noexcept;
    /// It stays in the index, with all within it.
    void keep(const std::string& folder);

    ScanRound& round_;
    MusicIndex& index_ = *round_.index;
    const std::string root_;
    const std::atomic<bool>& stop_;
    const int generation_ = index_.generation();
    const bool was_whole_ = index_.is_whole(root_);
    std::map<std::string, Known> known_;  // by path
    std::vector<LeftOut> unreadable_;
    std::vector<Passage> new_music_;
    LocalTime committed_at_ = LocalClock::now();
    log::Limiter complaints_{20, 10s};
};

std::vector<Passage> Scanner::scan() {
    for (const IndexedFolder& folder : index_.folders_within(root_))
        known_[folder.path] = {folder.id, folder.signature, folder.is_mounted};
    walk(root_, 0);
    if (has_had_enough()) {
        index_.commit();
        return {};
    }
    for (const auto& [path, known] : known_) {
        if (!known.met && known.id != 0) index_.remove(known.id);
    }
    index_.finish(root_, unreadable_);
    return std::move(new_music_);
}

/// A link into another music folder leads to what that folder's own scan finds.
bool Scanner::passes_over(const std::string& folder) const {
    std::error_code unknown;
    if (round_.folders.size() == 1 || !std::filesystem::is_symlink(folder, unknown)) return false;
    const std::string target = std::filesystem::canonical(folder, unknown);
    return std::ranges::any_of(round_.folders, [&](const std::string& other) {
        return other != root_ && is_within(target, other);
    });
}

std::vector<Passage> Scanner::on_folder(const FolderListing& listing) {
    if (LocalClock::now() - committed_at_ > kCommitInterval) {
        index_.commit();
        committed_at_ = LocalClock::now();
    }
    Known& known = known_[listing.path];
    const bool is_root = listing.path == root_;
    if (is_root) round_.watch(root_);
    if ((is_root || known.was_mounted) && known.id != 0 && !listing.is_mounted &&
        listing.folders.empty() && listing.audio_files.empty()) {
        on_unreadable(
            {listing.path, "it has no music now; if it is a disk or a share, is that mounted?"});
        return {};
    }
    // Each is watched before it is listed, so that nothing can come in between.
    for (const std::string& name : listing.folders) round_.watch(path_within(listing.path, name));
    known.met = true;
    // A share whose server is off cannot even be told from a file.
    for (const LeftOut& one : listing.left_out) keep(one.path);
    round_.files += listing.audio_files.size();
    if (known.id == 0 || known.signature != signature_of(listing)) return read_anew(listing, known);
    return {};
}

std::vector<Passage> Scanner::read_anew(const FolderListing& listing, Known& known) {
    FolderContents contents = read_folder(listing, stop_);
    if (has_had_enough()) return {};
    const std::vector<Passage> before =
        known.id != 0 ? index_.passages_in(known.id) : std::vector<Passage>{};
    const auto above =
        known_.find(listing.path.substr(0, std::max<std::size_t>(1, listing.path.rfind('/'))));
    known.id = index_.store(
        {0, listing.path, signature_of(listing) + (contents.may_mend ? 2 : 0), listing.is_mounted},
        listing.path != root_ && above != known_.end() ? above->second.id : 0, contents);

    for (const LeftOut& one : contents.left_out) complaints_.warning("leaving out {}", one.text());
    std::vector<Passage> now;
    for (FolderTrack& track : contents.tracks) now.push_back(std::move(track.passage));
    return before.empty() ? now : except(now, before);
}

/// A folder that has become a music folder itself, or ceased to be one, has another parent. One
/// on which a disk has been mounted must be stored as that.
std::uint64_t Scanner::signature_of(const FolderListing& listing) const noexcept {
    return listing.signature + (listing.path == root_ ? 1 : 0) + (listing.is_mounted ? 4 : 0);
}

void Scanner::on_unreadable(const LeftOut& folder) {
    complaints_.warning("{}", folder.text());
    unreadable_.push_back(folder);
    keep(folder.path);
}

void Scanner::keep(const std::string& folder) {
    const std::string within = path_within(folder, "");
    if (const auto itself = known_.find(folder); itself != known_.end()) itself->second.met = true;
    for (auto one = known_.lower_bound(within);
         one != known_.end() && one->first.starts_with(within); ++one)
        one->second.met = true;
}

}  // namespace

ScanResult scan_folder(ScanRound& round, const std::string& folder, bool is_optional,
                       const std::atomic<bool>& stop) {
    // One that is not there may be a folder on a disk that comes later.
    std::error_code unknown;
    const std::filesystem::file_status status = std::filesystem::status(folder, unknown);
    const bool is_file = exists(status) && !is_directory(status);
    if (is_file && !is_optional)
        log::warning("music {} is no folder; to play it, add it to a queue", quote(folder));
    ScanResult result;
    if (!is_file || !is_optional) {
        round.index->open();
        std::vector<Passage> found;
        for (bool scanned = false; !scanned;) {
            try {
                if (!round.has_dropped_others.exchange(true)) round.index->keep_only(round.folders);
                found = Scanner{round, folder, stop}.scan();
                scanned = true;
            } catch (const DatabaseError& error) {
                log::warning("making the index of the music anew: {}", error.what());
                round.index->start_afresh();
                result.began_afresh = true;
            }
        }
        if (!found.empty())
            result.new_music = std::make_shared<std::vector<Passage>>(std::move(found));
    }
    result.counts = round.index->counts();
    return result;
}

}  // namespace sendspind
