#include "server/library/cue_sheet.hpp"

#include <algorithm>

#include "base/error.hpp"
#include "base/text/text.hpp"
#include "server/library/playlist.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMaxCueTracks = 1000;
/// In bytes. Each track has its own copy of the album's labels.
constexpr std::size_t kLongestCueLabel = 300;

/// Takes the first word from `line`.
std::string_view take_word(std::string_view& line) noexcept {
    const std::string_view word = line.substr(0, line.find_first_of(" \t"));
    line = trimmed(line.substr(word.size()));
    return word;
}

/// Quotes within quotes are not escaped.
std::string unquoted(std::string_view text, std::size_t longest = kLongestCueLabel) {
    if (text.starts_with('"')) text = text.substr(1, text.rfind('"') - 1);
    return std::string{truncate_utf8(text, longest)};
}

/// Minutes, seconds and 75ths of one.
Duration parse_cue_time(std::string_view text) {
    const std::vector<std::string_view> parts = split(text, ':');
    constexpr std::array<std::int64_t, 3> kLimits{60'000, 60, 75};
    Frames total{};
    for (std::size_t i = 0; i < kLimits.size(); ++i) {
        const auto number = parts.size() == kLimits.size() ? parse_integer(parts[i]) : std::nullopt;
        if (!number || *number < 0 || *number >= kLimits[i] + (i == 2 ? 25 : 0))
            throw BadInput{"it has no time such as 03:25:50"};
        total = Frames{count(total) * kLimits[i] + *number};
    }
    return duration_of(total, 75);
}

/// Ends each track where the next one in its file starts.
void close_tracks(std::vector<Passage>& tracks) {
    for (std::size_t i = 0; i < tracks.size(); ++i) {
        if (i == 0 || tracks[i - 1].path != tracks[i].path) {
            tracks[i].timing.start.reset();
        } else if (tracks[i].timing.begins() > tracks[i - 1].timing.begins()) {
            tracks[i - 1].timing.end = tracks[i].timing.start;
        } else {
            throw BadInput{"track {} does not start after the one before",
                           tracks[i].labels->number};
        }
    }
}

class CueParser {
public:
    void read(std::string_view line) {
        const std::string command = lower_case(take_word(line));
        if (command == "file") read_file_name(line);
        if (command == "track") begin_track(line);
        if (command == "index") read_index(line);
        if (command == "title") (track_ ? track_->title : album_.album) = unquoted(line);
        if (command == "performer")
            (track_ ? track_->artist : album_.album_artist) = unquoted(line);
        if (command == "rem" && lower_case(take_word(line)) == "date" && !track_)
            album_.year = static_cast<unsigned>(
                std::max<std::int64_t>(0, parse_integer(unquoted(line).substr(0, 4)).value_or(0)));
    }

    std::vector<Passage> finish() {
        end_track();
        if (tracks_.empty()) throw BadInput{"it is a cue sheet with no audio tracks"};
        close_tracks(tracks_);
        return std::move(tracks_);
    }

private:
    void read_file_name(std::string_view rest) {
        file_ = unquoted(
            rest.starts_with('"') ? rest : trimmed(rest.substr(0, rest.find_last_of(" \t"))), 4000);
        std::ranges::replace(file_, '\\', '/');
    }

    void begin_track(std::string_view rest) {
        end_track();
        const auto number = parse_integer(take_word(rest));
        if (!number || *number < 0 || *number > 9999) throw BadInput{"it has no track number"};
        if (tracks_.size() == kMaxCueTracks)
            throw BadInput{"there are over {} tracks", kMaxCueTracks};
        track_ = std::make_shared<Track>(album_);
        track_->number = static_cast<unsigned>(*number);
        track_->title = fmt::format("Track {}", *number);
        track_->artist = album_.album_artist;
        awaits_index_ = lower_case(take_word(rest)) == "audio";
    }

    void end_track() {
        if (awaits_index_ && !other_index_)
            throw BadInput{"track {} has no INDEX 01", track_->number};
        if (awaits_index_) tracks_.push_back(*other_index_);
        other_index_.reset();
        awaits_index_ = false;
    }

    void read_index(std::string_view rest) {
        if (!awaits_index_) return;
        if (file_.empty()) throw BadInput{"no FILE comes before it"};
        const bool is_start = parse_integer(take_word(rest)) == 1;
        const Passage track{
            .path = file_, .timing = {.start = parse_cue_time(take_word(rest))}, .labels = track_};
        if (!other_index_) other_index_ = track;
        if (is_start) tracks_.push_back(track);
        awaits_index_ = !is_start;
    }

    Track album_;
    std::string file_;
    std::shared_ptr<Track> track_;
    bool awaits_index_ = false;
    std::optional<Passage> other_index_;  // for want of INDEX 01
    std::vector<Passage> tracks_;
};

}  // namespace

std::vector<Passage> parse_cue_sheet(std::string_view bytes) {
    if (bytes.size() > kMaxCueSheetBytes)
        throw BadInput{"it is larger than {} MiB", kMaxCueSheetBytes >> 20U};
    CueParser parser;
    for_each_line(plain_text(std::string{bytes}), [&](std::string_view line) {
        try {
            parser.read(line);
        } catch (const BadInput& error) {
            throw BadInput{"at the line {}: {}", quote(line), error.what()};
        }
    });
    return parser.finish();
}

std::vector<Passage> tracks_inside(const std::string& path, const FileTags& tags) {
    std::vector<Passage> tracks;
    if (!tags.cue_sheet.empty()) tracks = parse_cue_sheet(tags.cue_sheet);
    if (tracks.empty()) {
        for (const Duration start : tags.cue_points) {
            const auto number = static_cast<unsigned>(tracks.size() + 1);
            const Track labels{.title = fmt::format("Track {}", number), .number = number};
            tracks.push_back(
                {.timing = {.start = start}, .labels = std::make_shared<Track>(labels)});
        }
        close_tracks(tracks);
    }
    // Some rippers put the whole album's sheet into each track's file.
    const auto is_elsewhere = [&](const Passage& track) {
        return track.path != tracks[0].path ||
               track.timing.begins() / 1ms >= tags.track.duration_ms;
    };
    if (tracks.size() < 2 || std::ranges::any_of(tracks, is_elsewhere)) return {};
    for (Passage& track : tracks) track.path = path;
    return tracks;
}

}  // namespace sendspind
