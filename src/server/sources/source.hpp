#pragma once

#include <functional>
#include <memory>
#include <stdexcept>
#include <system_error>
#include <vector>

#include <atomic>
#include "base/event/jobs.hpp"
#include "base/handle.hpp"
#include "codec/format.hpp"
#include "dsp/frame.hpp"
#include "protocol/group_state.hpp"
#include "server/library/passage.hpp"

namespace sendspind {

/// The fault is the disk's or the path's, and not the contents'.
class SourceUnreachable : public std::runtime_error {
public:
    explicit SourceUnreachable(const std::string& cause)
        : std::runtime_error{"cannot open it: " + cause} {}
    /// From an errno.
    explicit SourceUnreachable(int error)
        : SourceUnreachable{std::generic_category().message(error)} {}
};

struct SourceInfo {
    int rate = 0;
    int bits = 0;  ///< 16, 24 or 32: enough to keep its samples
    std::optional<Duration> length;
    bool length_is_exact = false;  ///< and not guessed from a bit rate
    bool live = false;
    Track tags;
    unsigned disc = 0;               ///< of its album, if the tags say
    std::vector<Duration> chapters;  ///< where each begins, in order
};

/// Audio from somewhere, as stereo frames. Everything may block, and throws with a clause. One
/// decoder thread at a time.
class Source : NonMovable {
public:
    virtual ~Source() = default;

    /// Makes read() begin exactly at that frame. Only before the first read().
    virtual void skip_to(Frames frame) = 0;
    /// Does a moment's work, and appends the frames that came of it, if any. False at the end.
    virtual bool read(std::vector<Frame>& out) = 0;

    SourceInfo info;
    /// Set by a read() whose frames have another title than those before. The caller clears it.
    std::optional<Track> new_tags;
};

enum class ReplayGain { off, track, album, automatic };
inline constexpr std::array kReplayGainNames{"off", "track", "album", "auto"};

/// A file or a URL. `mode` is not `automatic`. A passage's own gain takes its place.
std::unique_ptr<Source> open_music(const Passage& passage, ReplayGain mode,
                                   const Abandoned& abandoned);
/// Called on a decoder thread, which it may block. The flag outlives the source.
using OpenSource = std::function<std::unique_ptr<Source>(const Passage&, const Abandoned&)>;

}  // namespace sendspind
