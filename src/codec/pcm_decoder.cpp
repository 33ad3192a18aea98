#include "base/error.hpp"
#include "codec/decoder.hpp"

namespace sendspind {
namespace {

template <std::size_t SampleBytes>
class PcmDecoder final : public Decoder {
public:
    explicit PcmDecoder(int channels) : frame_bytes_{SampleBytes * channels} {}

    void decode(ByteView chunk, std::vector<Frame>& out) override {
        if (chunk.size() % frame_bytes_ != 0) {
            throw BadInput{"{} bytes of PCM are not whole frames of {}", chunk.size(),
                           frame_bytes_};
        }
        out.resize(chunk.size() / frame_bytes_);
        const std::uint8_t* in = chunk.data();
        for (Frame& frame : out) {
            frame = {sample_at(in), sample_at(in + frame_bytes_ - SampleBytes)};
            in += frame_bytes_;
        }
    }

private:
    static std::int32_t sample_at(const std::uint8_t* in) noexcept {
        std::uint32_t word = 0;
        for (std::size_t i = 0; i < SampleBytes; ++i) {
            word |= std::uint32_t{in[i]} << (8 * (i + 4 - SampleBytes));
        }
        return static_cast<std::int32_t>(word);
    }

    std::size_t frame_bytes_;
};

}  // namespace

std::unique_ptr<Decoder> make_pcm_decoder(const AudioFormat& format) {
    if (format.bits == 16) return std::make_unique<PcmDecoder<2>>(format.channels);
    if (format.bits == 24) return std::make_unique<PcmDecoder<3>>(format.channels);
    return std::make_unique<PcmDecoder<4>>(format.channels);
}

}  // namespace sendspind
