#include "queue/frame_store.hpp"

#include <algorithm>

#include "codec/encoder.hpp"

namespace sendspind {
namespace {

/// The rate only sets the length of a piece.
AudioFormat stored_as(Codec codec, int bits) noexcept {
    return {codec, 48000, bits, 2};
}

}  // namespace

std::vector<FrameStore::Piece> FrameStore::pack(std::vector<Frame> frames, int bits,
                                                bool compressed) {
    if (frames.empty()) return {};
    // An encoder would dither what does not fit, and differently each time.
    const auto kept = static_cast<std::int32_t>(~0U << (32 - bits));
    for (Frame& frame : frames) frame = {frame.left & kept, frame.right & kept};

    const Codec codec = compressed && bits < 32 ? Codec::flac : Codec::pcm;
    const auto encoder = make_encoder(stored_as(codec, bits));
    std::vector<EncodedChunk> chunks;
    encoder->encode(frames, chunks);
    encoder->finish(chunks);

    std::vector<Piece> pieces;
    pieces.reserve(chunks.size());
    for (EncodedChunk& chunk : chunks) pieces.push_back({codec, std::move(chunk.data)});
    return pieces;
}

void FrameStore::add(std::vector<Piece> pieces) {
    std::ranges::move(pieces, std::back_inserter(pieces_));
}

void FrameStore::take(std::size_t n, std::vector<Frame>& out) {
    out.clear();
    out.reserve(n);
    while (out.size() < n) {
        if (taken_ == opened_.size()) {
            decoder_of(pieces_.front().codec).decode(pieces_.front().data, opened_);
            pieces_.pop_front();
            taken_ = 0;
        }
        const auto part =
            std::span{opened_}.subspan(taken_, std::min(opened_.size() - taken_, n - out.size()));
        out.insert(out.end(), part.begin(), part.end());
        taken_ += part.size();
    }
}

Decoder& FrameStore::decoder_of(Codec codec) {
    auto& decoder = codec == Codec::flac ? flac_ : pcm_;
    if (!decoder) decoder = make_decoder(stored_as(codec, bits_));
    return *decoder;
}

}  // namespace sendspind
