#include "codec/decoder.hpp"

namespace sendspind {

std::unique_ptr<Decoder> make_decoder(const AudioFormat& format) {
    if (format.codec == Codec::flac) return make_flac_decoder(format);
    if (format.codec == Codec::opus) return make_opus_decoder(format);
    return make_pcm_decoder(format);
}

}  // namespace sendspind
