#include <algorithm>
#include <map>

#include <utility>
#include "base/system/file.hpp"
#include "base/text/text.hpp"
#include "server/library/cue_sheet.hpp"
#include "server/library/folder.hpp"
#include "server/library/folding.hpp"
#include "server/sources/source.hpp"

namespace sendspind {
namespace {

using TracksByFile = std::map<std::string, std::vector<Passage>>;

/// A sheet in a folder reaches only the files beside it. One that does not split a file adds
/// nothing to that file's own tags.
TracksByFile read_cue_sheets(const FolderListing& listing, std::vector<LeftOut>& left_out) {
    TracksByFile all;
    std::size_t held = 0;
    for (const std::string& name : listing.cue_sheets) {
        if (held >= kMaxInFolder) break;
        const std::string path = path_within(listing.path, name);
        try {
            TracksByFile own;
            std::vector<Passage> tracks =
                parse_cue_sheet(read_file(path, kMaxCueSheetBytes).value_or(""));
            const bool names_one = tracks.front().path == tracks.back().path;
            for (Passage& track : tracks) {
                const std::string file = file_for_cue(listing, track.path, names_one ? name : "");
                if (file.empty()) throw std::runtime_error{quote(track.path) + " is not beside it"};
                track.path = path_within(listing.path, file);
                own[file].push_back(std::move(track));
            }
            std::erase_if(own, [](const auto& entry) { return entry.second.size() < 2; });
            for (const auto& [file, parts] : own) {
                if (!all.contains(file)) held += parts.size();
            }
            all.merge(own);
        } catch (const std::exception& error) {
            left_out.push_back({path, error.what()});
        }
    }
    return all;
}

void read_audio_file(const std::string& path, std::vector<Passage> parts,
                     FolderContents& contents) {
    FileTags tags;
    std::string problem;
    try {
        tags = read_tags(path);
    } catch (const std::exception& error) {
        problem = error.what();
        if (dynamic_cast<const SourceUnreachable*>(&error) != nullptr) contents.may_mend = true;
    }
    try {
        if (parts.empty()) parts = tracks_inside(path, tags);
    } catch (const std::exception& error) {
        contents.left_out.push_back({path + " (its cue sheet)", error.what()});
    }
    if (parts.empty()) parts.push_back({.path = path});
    for (Passage& part : parts) {
        Track track = part.describe(tags.track);
        const std::int64_t end = part.timing.end ? *part.timing.end / 1ms : track.duration_ms;
        track.duration_ms = std::max<std::int64_t>(0, end - part.timing.begins() / 1ms);
        contents.tracks.push_back({std::move(part), std::move(track), tags.disc, problem});
    }
}

/// Each album's tracks come together, by disc and number, where the first of them is by name.
void put_in_order(std::vector<FolderTrack>& tracks) {
    const auto is_numbered = [](const FolderTrack& track) {
        return std::isdigit(static_cast<std::uint8_t>(name_in(track.passage.path)[0])) != 0;
    };
    const auto differs = [&](const FolderTrack& track) {
        return track.tags.album != tracks[0].tags.album;
    };
    // Somebody has put tracks of several albums in an order of their own.
    if (std::ranges::all_of(tracks, is_numbered) && std::ranges::any_of(tracks, differs)) return;

    std::map<std::string, std::size_t> album_places;
    std::vector<std::tuple<std::size_t, unsigned, unsigned, std::size_t>> keys;
    for (const FolderTrack& track : tracks) {
        const std::size_t own = keys.size();
        const bool by_tags = track.tags.number != 0 && !track.passage.labels;
        keys.emplace_back(
            by_tags ? album_places.try_emplace(track.tags.album, own).first->second : own,
            std::max(track.disc, 1U), track.tags.number, own);
    }
    std::ranges::sort(keys);
    const auto same_number = [](const auto& a, const auto& b) {
        return std::tuple{get<0>(a), get<1>(a), get<2>(a)} ==
               std::tuple{get<0>(b), get<1>(b), get<2>(b)};
    };
    // Two discs with no disc numbers would be dealt together.
    if (std::ranges::adjacent_find(keys, same_number) != keys.end()) return;
    std::vector<FolderTrack> by_name = std::exchange(tracks, {});
    tracks.reserve(by_name.size());
    for (const auto& key : keys) tracks.push_back(std::move(by_name[get<3>(key)]));
}

}  // namespace

std::string file_for_cue(const FolderListing& listing, std::string_view written,
                         std::string_view sheet) {
    const auto stem = [](std::string_view name) { return name.substr(0, name.rfind('.')); };
    const std::string wanted = caseless(name_in(written));
    std::string same_stem;
    for (const std::string& name : listing.audio_files) {
        const std::string own = caseless(name);
        if (own == wanted) return name;
        if (same_stem.empty() && (stem(own) == stem(wanted) || own == stem(wanted)))
            same_stem = name;
    }
    return same_stem.empty() && !sheet.empty() ? file_for_cue(listing, sheet, "") : same_stem;
}

FolderContents read_folder(const FolderListing& listing, const std::atomic<bool>& stop) {
    FolderContents contents{.left_out = listing.left_out};
    contents.tracks.reserve(listing.audio_files.size());
    TracksByFile split_files = read_cue_sheets(listing, contents.left_out);
    for (const std::string& name : listing.audio_files) {
        if (stop) break;
        if (contents.tracks.size() >= kMaxInFolder) {
            contents.left_out.push_back(rest_of_folder(listing.path));
            break;
        }
        auto parts = split_files.extract(name);
        read_audio_file(path_within(listing.path, name),
                        parts ? std::move(parts.mapped()) : std::vector<Passage>{}, contents);
    }
    put_in_order(contents.tracks);
    return contents;
}

}  // namespace sendspind
