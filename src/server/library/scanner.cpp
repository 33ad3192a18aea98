#include "server/library/scanner.hpp"

#include <algorithm>
#include <utility>

namespace sendspind {
namespace {

constexpr Duration kTellingInterval = 250ms;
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

}  // namespace

Scanner::Scanner(MusicIndex& index, FolderWatch& watch, bool tells_all,
                 const std::atomic<bool>& stop, Tell tell)
    : index_{index},
      watch_{watch},
      tells_all_{tells_all || !index.offered()},
      stop_{stop},
      tell_{std::move(tell)} {
    if (tells_all_) index_.set_offered(false);
    for (const IndexedFolder& folder : index_.all_folders())
        known_[folder.path] = {folder.id, folder.signature, folder.is_mounted};
}

void Scanner::scan(const std::string& music_folder) {
    root_ = music_folder;
    walk(root_, 0);
}

void Scanner::pass_on(std::vector<Passage> passages) {
    std::ranges::move(passages, std::back_inserter(findings_.added));
}

std::vector<Passage> Scanner::on_folder(const FolderListing& listing) {
    if (LocalClock::now() - told_at_ > kTellingInterval) tell();
    Known& known = known_[listing.path];
    const bool is_root = listing.path == root_;
    if (is_root) watch_.add(root_);
    if ((is_root || known.was_mounted) && known.id != 0 && !listing.is_mounted &&
        listing.folders.empty() && listing.audio_files.empty()) {
        on_unreadable(
            {listing.path, "it has no music now; if it is a disk or a share, is that mounted?"});
        return {};
    }
    // Each is watched before it is listed, so that nothing can come in between.
    for (const std::string& name : listing.folders) watch_.add(path_within(listing.path, name));
    known.met = true;
    // A share whose server is off cannot even be told from a file.
    for (const LeftOut& one : listing.left_out) keep(one.path);
    findings_.files += std::ssize(listing.audio_files);
    if (known.id == 0 || known.signature != signature_of(listing)) return read_anew(listing, known);
    return tells_all_ ? index_.passages_in(known.id) : std::vector<Passage>{};
}

std::vector<Passage> Scanner::read_anew(const FolderListing& listing, Known& known) {
    FolderContents contents = read_folder(listing, stop_);
    if (stop_) return {};
    if (!changed_) index_.set_offered(false);
    changed_ = true;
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
    if (before.empty()) return now;
    std::ranges::move(except(before, now), std::back_inserter(findings_.gone));
    return tells_all_ ? now : except(now, before);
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

void Scanner::finish() {
    if (stop_) return index_.commit();
    for (const auto& [path, known] : known_) {
        if (known.met || known.id == 0) continue;
        std::ranges::move(index_.passages_in(known.id), std::back_inserter(findings_.gone));
        index_.remove(known.id);
    }
    index_.set_unreadable(unreadable_);
    index_.commit();
    tell();
}

void Scanner::tell() {
    told_at_ = LocalClock::now();
    tell_(std::exchange(findings_, {.files = findings_.files}));
    if (told_at_ - committed_at_ < kCommitInterval) return;
    index_.commit();
    committed_at_ = told_at_;
}

}  // namespace sendspind
