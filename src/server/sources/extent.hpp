#pragma once

#include <optional>

#include "server/sources/demuxed_audio.hpp"

namespace sendspind {

/// Which of the frames that FFmpeg decodes from a file are its music.
struct Extent {
    Frames delay{};  ///< those before it
    std::optional<Frames> length;
    bool exact = false;   ///< the length is not guessed from a bit rate
    bool padded = false;  ///< more may be decoded after it
};

/// `audio` is at its first block. `gapless` is the tag iTunSMPB. It may read the file once more.
Extent measure_extent(const std::string& path, const av::DemuxedAudio& audio,
                      const std::string& gapless);

}  // namespace sendspind
