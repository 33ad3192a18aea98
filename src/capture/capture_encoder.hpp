#pragma once

#include "capture/audio_sink.hpp"
#include "codec/encoder.hpp"

namespace sendspind {

struct CapturedChunk {
    LocalTime captured;  ///< the first frame that it decodes to
    LocalTime read;      ///< when it could have been sent at the earliest
    Bytes data;
};

/// The format in which a device's samples pass unchanged, as far as the codec allows. Opus gives
/// way to FLAC at a rate that it lacks.
AudioFormat capture_format(Codec codec, int rate, int bits);

/// Cuts captured blocks into chunks of about 20 ms, each with its own time. One thread at a time.
class CaptureEncoder {
public:
    explicit CaptureEncoder(const AudioFormat& format);

    /// Appends the chunks that are now whole. It clears the bits of `block` that the format lacks.
    void encode(std::span<Frame> block, const CaptureTime& when, std::vector<CapturedChunk>& out);

    [[nodiscard]] const AudioFormat& format() const noexcept { return format_; }
    [[nodiscard]] const Bytes& header() const noexcept { return encoder_->header; }

private:
    AudioFormat format_;
    std::unique_ptr<Encoder> encoder_;
    Frames given_{};  // to that encoder
    std::vector<EncodedChunk> encoded_;
};

}  // namespace sendspind
