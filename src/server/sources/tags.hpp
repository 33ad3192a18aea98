#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/time.hpp"
#include "protocol/group_state.hpp"

struct AVFormatContext;

namespace sendspind {

/// What ReplayGain says of a track or an album.
struct GainTag {
    std::optional<double> db;
    std::optional<double> peak;  ///< full scale is 1
};

/// What a file says about itself. All text is UTF-8.
struct FileTags {
    /// Takes a tag by any of its usual names, unless that is known already.
    void note(std::string_view key, std::string_view value);
    /// The same for all that FFmpeg has found.
    void note(const AVFormatContext& input);

    Track track;
    unsigned disc = 0;
    GainTag track_gain;
    GainTag album_gain;
    std::string gapless;               ///< iTunes' tag iTunSMPB
    std::string cue_sheet;             ///< as text
    std::vector<Duration> cue_points;  ///< where FLAC's own cue sheet has its tracks
    unsigned flac_bits = 0;            ///< 0 if it is not FLAC
};

/// FFmpeg reads the tags of these. TagLib 1 overflows its stack on one whose boxes are nested deep.
bool is_mp4(const std::string& path);

/// Reads no audio. Blocks, and throws std::runtime_error with a clause. Any thread.
FileTags read_tags(const std::string& path);

}  // namespace sendspind
