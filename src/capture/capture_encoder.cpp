#include "capture/capture_encoder.hpp"

#include <algorithm>

namespace sendspind {

AudioFormat capture_format(Codec codec, int rate, int bits) {
    if (codec == Codec::opus && is_opus_rate(rate)) return {codec, rate, 16, 2};
    if (codec == Codec::pcm) return {codec, rate, bits, 2};
    // Few decoders take more, and no converter has more that mean anything.
    return {Codec::flac, rate, std::min(bits, 24), 2};
}

CaptureEncoder::CaptureEncoder(const AudioFormat& format)
    : format_{format}, encoder_{make_encoder(format, ChunkLength::live)} {}

void CaptureEncoder::encode(std::span<Frame> block, const CaptureTime& when,
                            std::vector<CapturedChunk>& out) {
    if (when.after_gap && given_ != Frames{}) {
        // What it holds back would be stamped as if it led up to this block.
        encoder_ = make_encoder(format_, ChunkLength::live);
        given_ = {};
    }
    if (format_.codec != Codec::opus && format_.bits < 32) {
        // Or the encoder would dither, and so change the bits that are kept.
        const std::int32_t kept = -(1 << (32 - format_.bits));
        for (Frame& frame : block) frame = {frame.left & kept, frame.right & kept};
    }
    encoded_.clear();
    encoder_->encode(block, encoded_);
    for (EncodedChunk& chunk : encoded_) {
        out.push_back(
            {when.of(chunk.first - given_, format_.rate), when.read, std::move(chunk.data)});
    }
    given_ += frames(block.size());
}

}  // namespace sendspind
