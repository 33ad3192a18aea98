#pragma once

#include <memory>
#include <vector>

#include "server/sources/source.hpp"
#include "server/sources/tags.hpp"

namespace sendspind {

/// Full scale is ±1. It holds any integer sample exactly, and a lossy codec's overs too.
struct WideFrame {
    double left;
    double right;
};

/// Like a Source, but before the level is set and the samples are made to fit. Everything may
/// block, and throws with a clause. One thread at a time.
class Reader : NonMovable {
public:
    virtual ~Reader() = default;
    /// Makes read() begin at that frame. Only before the first read().
    virtual void skip_to(Frames frame) = 0;
    /// Does a moment's work, and replaces `out` with what came of it, if anything. False at the
    /// end.
    virtual bool read(std::vector<WideFrame>& out) = 0;

    SourceInfo info;
    bool may_exceed_full_scale = true;
    GainTag track_gain;
    GainTag album_gain;
    /// As for a Source.
    std::optional<Track> new_tags;

protected:
    void describe(const FileTags& tags) {
        info.tags = tags.track;
        info.tags.duration_ms = 0;
        info.disc = tags.disc;
        track_gain = tags.track_gain;
        album_gain = tags.album_gain;
    }
};

/// Chooses among the others, for a file or a URL.
std::unique_ptr<Reader> open_reader(const std::string& path, const Abandoned& abandoned);

std::unique_ptr<Reader> open_file_reader(const std::string& path, FileTags tags);
/// For 32 bits, which FFmpeg before version 6 cannot decode.
std::unique_ptr<Reader> open_flac_reader(const std::string& path, const FileTags& tags);
/// Converts what FFmpeg makes of DSD, which has all its ultrasonic noise, to PCM.
std::unique_ptr<Reader> decimate_dsd(std::unique_ptr<Reader> dsd);
/// Null unless it is an Ogg file in which several streams follow each other.
std::unique_ptr<Reader> open_chain_reader(const std::string& path);
std::unique_ptr<Reader> open_url_reader(const std::string& url, const Abandoned& abandoned);

}  // namespace sendspind
