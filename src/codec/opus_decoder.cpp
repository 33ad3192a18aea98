#include <opus.h>

#include "base/error.hpp"
#include "codec/decoder.hpp"
#include "dsp/kernels.hpp"

namespace sendspind {
namespace {

class OpusChunkDecoder final : public Decoder {
public:
    explicit OpusChunkDecoder(int rate) : floats_(rate * kLongestPacketMs / 1000) {
        int error = OPUS_OK;
        opus_.reset(opus_decoder_create(rate, 2, &error));  // libopus spreads mono itself
        if (!opus_) throw std::runtime_error{opus_strerror(error)};
    }

    void decode(ByteView chunk, std::vector<Frame>& out) override {
        // libopus would take an empty packet as a request to invent audio.
        if (chunk.empty()) throw BadInput{"Opus: the packet is empty"};
        const int decoded =
            opus_decode_float(opus_.get(), chunk.data(), static_cast<opus_int32>(chunk.size()),
                              &floats_.front().left, static_cast<int>(floats_.size()), 0);
        if (decoded < 0) {
            opus_decoder_ctl(opus_.get(), OPUS_RESET_STATE);
            throw BadInput{"Opus: {}", opus_strerror(decoded)};
        }
        out.resize(decoded);
        kernels().quantise(std::span{floats_}.first(decoded), out.data(), 32, nullptr);
    }

private:
    static constexpr int kLongestPacketMs = 120;

    std::vector<FloatFrame> floats_;
    Handle<OpusDecoder, opus_decoder_destroy> opus_;
};

}  // namespace

std::unique_ptr<Decoder> make_opus_decoder(const AudioFormat& format) {
    return std::make_unique<OpusChunkDecoder>(format.rate);
}

}  // namespace sendspind
