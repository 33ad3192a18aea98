#pragma once

#include <deque>

#include "codec/decoder.hpp"

namespace sendspind {

/// A queue of frames that keeps their top `bits`, in as little memory as that takes.
class FrameStore {
public:
    struct Piece {
        Codec codec;
        Bytes data;
    };

    explicit FrameStore(int bits) : bits_{bits} {}

    /// Makes pieces for add(), and needs no store, so no lock either. Those that are `compressed`
    /// take longer to make and to read, and give back the same frames.
    static std::vector<Piece> pack(std::vector<Frame> frames, int bits, bool compressed);

    void add(std::vector<Piece> pieces);
    /// Replaces `out` with the next `n` frames, which must be there.
    void take(std::size_t n, std::vector<Frame>& out);

private:
    Decoder& decoder_of(Codec codec);

    int bits_;
    std::deque<Piece> pieces_;
    std::vector<Frame> opened_;  // the piece before those
    std::size_t taken_ = 0;      // of opened_
    std::unique_ptr<Decoder> pcm_, flac_;
};

}  // namespace sendspind
