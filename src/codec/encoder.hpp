#pragma once

#include <memory>
#include <vector>

#include "base/bytes.hpp"
#include "base/handle.hpp"
#include "base/time.hpp"
#include "codec/format.hpp"
#include "dsp/frame.hpp"

namespace sendspind {

struct EncodedChunk {
    Frames first;  ///< of what it decodes to, from the first frame given; a codec's delay is before
                   ///< that
    Frames length;
    Bytes data;
};

/// Turns one unbroken run of frames into chunks. Frames that fit the depth pass unchanged; others
/// are dithered. One thread at a time.
class Encoder : NonMovable {
public:
    virtual ~Encoder() = default;

    /// Appends the chunks that are now whole.
    virtual void encode(std::span<const Frame> frames, std::vector<EncodedChunk>& out) = 0;
    /// Appends the rest. This ends the run.
    virtual void finish(std::vector<EncodedChunk>& out) = 0;

    /// What a decoder must be given first. Empty but for FLAC.
    Bytes header;
    /// By how much the first chunk begins before the first frame given.
    Frames delay{};
};

/// Long chunks cost least. But live audio waits until its chunk is full, so it gets about 20 ms.
enum class ChunkLength { usual, live };

/// The most bytes in a chunk of this format, or 0 if we cannot make it.
std::size_t largest_chunk(const AudioFormat& format) noexcept;

std::unique_ptr<Encoder> make_encoder(const AudioFormat& format,
                                      ChunkLength length = ChunkLength::usual);

}  // namespace sendspind
