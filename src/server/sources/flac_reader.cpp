#include <FLAC/stream_decoder.h>

#include <cmath>

#include <utility>
#include "base/error.hpp"
#include "server/sources/reader.hpp"

namespace sendspind {
namespace {

class FlacReader final : public Reader {
public:
    FlacReader(const std::string& path, const FileTags& tags) {
        describe(tags);
        may_exceed_full_scale = false;
        const auto on_error = [](const FLAC__StreamDecoder*, FLAC__StreamDecoderErrorStatus,
                                 void*) {};
        if (!decoder_ ||
            FLAC__stream_decoder_init_file(decoder_.get(), path.c_str(), on_block, on_metadata,
                                           on_error, this) != FLAC__STREAM_DECODER_INIT_STATUS_OK)
            throw SourceUnreachable{errno};
        check(FLAC__stream_decoder_process_until_end_of_metadata(decoder_.get()));
        if (info.rate < 4000 || info.rate > 768'000) throw BadInput{"its rate is {} Hz", info.rate};
        if (channels_ > 2) throw BadInput{"it has {} channels of 32 bits", channels_};
    }

    void skip_to(Frames frame) override {
        if (frame == Frames{}) return;
        beyond_end_ = info.length && duration_of(frame, info.rate) >= *info.length;
        if (!beyond_end_) check(FLAC__stream_decoder_seek_absolute(decoder_.get(), count(frame)));
    }

    bool read(std::vector<WideFrame>& out) override {
        if (decoded_.empty() && !beyond_end_)
            check(FLAC__stream_decoder_process_single(decoder_.get()));
        out = std::exchange(decoded_, {});
        return !beyond_end_ &&
               FLAC__stream_decoder_get_state(decoder_.get()) != FLAC__STREAM_DECODER_END_OF_STREAM;
    }

private:
    static void check(FLAC__bool worked) {
        if (worked == 0) throw std::runtime_error{"it is damaged"};
    }

    static void on_metadata(const FLAC__StreamDecoder* /*decoder*/,
                            const FLAC__StreamMetadata* block, void* self) noexcept {
        auto& reader = *static_cast<FlacReader*>(self);
        const FLAC__StreamMetadata_StreamInfo& stream = block->data.stream_info;
        SourceInfo& info = reader.info;
        reader.channels_ = stream.channels;
        info.rate = static_cast<int>(stream.sample_rate);
        info.bits = 32;
        info.length_is_exact = stream.total_samples > 0 && info.rate >= 4000;
        if (info.length_is_exact)
            info.length = duration_of(Frames(stream.total_samples), info.rate);
    }

    static FLAC__StreamDecoderWriteStatus on_block(const FLAC__StreamDecoder* /*decoder*/,
                                                   const FLAC__Frame* block,
                                                   const FLAC__int32* const* channels, void* self) {
        const double step = std::ldexp(2, -static_cast<int>(block->header.bits_per_sample));
        const FLAC__int32* right = channels[block->header.channels > 1 ? 1 : 0];
        for (std::size_t i = 0; i < block->header.blocksize; ++i)
            static_cast<FlacReader*>(self)->decoded_.push_back(
                {channels[0][i] * step, right[i] * step});
        return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
    }

    Handle<FLAC__StreamDecoder, FLAC__stream_decoder_delete> decoder_{FLAC__stream_decoder_new()};
    std::vector<WideFrame> decoded_;
    unsigned channels_ = 0;
    bool beyond_end_ = false;
};

}  // namespace

std::unique_ptr<Reader> open_flac_reader(const std::string& path, const FileTags& tags) {
    return std::make_unique<FlacReader>(path, tags);
}

}  // namespace sendspind
