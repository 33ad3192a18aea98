#include <FLAC/stream_decoder.h>

#include <algorithm>
#include <cmath>
#include <fstream>
#include <utility>

#include "base/error.hpp"
#include "base/size.hpp"
#include "server/sources/container.hpp"
#include "server/sources/reader.hpp"

namespace sendspind {
namespace {

class FlacReader final : public Reader {
public:
    FlacReader(const std::string& path, const FileTags& tags) : file_{path, std::ios::binary} {
        describe(tags);
        may_exceed_full_scale = false;
        const auto on_error = [](const FLAC__StreamDecoder*, FLAC__StreamDecoderErrorStatus,
                                 void*) {};
        const auto on_eof = [](const FLAC__StreamDecoder*, void*) { return 0; };  // on_read tells
        if (!file_ || !decoder_ ||
            FLAC__stream_decoder_init_stream(decoder_.get(), on_read, on_seek, on_tell, on_length,
                                             on_eof, on_block, on_metadata, on_error,
                                             this) != FLAC__STREAM_DECODER_INIT_STATUS_OK)
            throw SourceUnreachable{errno};
        check(FLAC__stream_decoder_process_until_end_of_metadata(decoder_.get()));
        allowance_.begin_audio();
        if (info.rate < 4000 || info.rate > 768'000) throw BadInput{"its rate is {} Hz", info.rate};
        if (channels_ > 2) throw BadInput{"it has {} channels of 32 bits", channels_};
    }

    void skip_to(Frames frame) override {
        if (frame == Frames{}) return;
        beyond_end_ = info.length && duration_of(frame, info.rate) >= *info.length;
        if (beyond_end_ || FLAC__stream_decoder_seek_absolute(decoder_.get(), count(frame)) != 0)
            return;
        // The search has met damage, which may lie beyond the frame. So it goes the long way.
        allowance_ = {};
        check(FLAC__stream_decoder_reset(decoder_.get()));
        check(FLAC__stream_decoder_process_until_end_of_metadata(decoder_.get()));
        allowance_.begin_audio();
        unwanted_ = count(frame);
    }

    bool read(std::vector<WideFrame>& out) override {
        if (decoded_.empty() && !beyond_end_)
            check(FLAC__stream_decoder_process_single(decoder_.get()));
        out = std::exchange(decoded_, {});
        const std::int64_t dropped = std::min<std::int64_t>(unwanted_, std::ssize(out));
        out.erase(out.begin(), out.begin() + to_offset(dropped));
        unwanted_ -= dropped;
        return !beyond_end_ &&
               FLAC__stream_decoder_get_state(decoder_.get()) != FLAC__STREAM_DECODER_END_OF_STREAM;
    }

private:
    void check(FLAC__bool worked) const {
        allowance_.check();
        if (worked == 0) throw std::runtime_error{"it is damaged"};
    }

    static FlacReader& of(void* self) noexcept { return *static_cast<FlacReader*>(self); }

    static FLAC__StreamDecoderReadStatus on_read(const FLAC__StreamDecoder* /*decoder*/,
                                                 FLAC__byte* to, std::size_t* size,
                                                 void* self) noexcept {
        FlacReader& reader = of(self);
        *size = to_size(reader.file_.read(reinterpret_cast<char*>(to), to_offset(*size)).gcount());
        reader.allowance_.spend(to_offset(*size));
        if (reader.allowance_.is_used_up() || reader.file_.bad())
            return FLAC__STREAM_DECODER_READ_STATUS_ABORT;
        reader.file_.clear();
        return *size > 0 ? FLAC__STREAM_DECODER_READ_STATUS_CONTINUE
                         : FLAC__STREAM_DECODER_READ_STATUS_END_OF_STREAM;
    }

    static FLAC__StreamDecoderSeekStatus on_seek(const FLAC__StreamDecoder* /*decoder*/,
                                                 FLAC__uint64 offset, void* self) noexcept {
        of(self).file_.seekg(static_cast<std::streamoff>(offset));
        return FLAC__STREAM_DECODER_SEEK_STATUS_OK;
    }

    static FLAC__StreamDecoderTellStatus on_tell(const FLAC__StreamDecoder* /*decoder*/,
                                                 FLAC__uint64* offset, void* self) noexcept {
        *offset = of(self).file_.tellg();
        return FLAC__STREAM_DECODER_TELL_STATUS_OK;
    }

    static FLAC__StreamDecoderLengthStatus on_length(const FLAC__StreamDecoder* /*decoder*/,
                                                     FLAC__uint64* length, void* self) noexcept {
        std::ifstream& file = of(self).file_;
        const std::streampos place = file.tellg();
        *length = file.seekg(0, std::ios::end).tellg();
        file.seekg(place);
        return FLAC__STREAM_DECODER_LENGTH_STATUS_OK;
    }

    static void on_metadata(const FLAC__StreamDecoder* /*decoder*/,
                            const FLAC__StreamMetadata* block, void* self) noexcept {
        FlacReader& reader = of(self);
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
            of(self).decoded_.push_back({channels[0][i] * step, right[i] * step});
        of(self).allowance_.renew();
        return FLAC__STREAM_DECODER_WRITE_STATUS_CONTINUE;
    }

    std::ifstream file_;
    ReadAllowance allowance_;
    std::int64_t unwanted_ = 0;  // frames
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
