#include "codec/encoder.hpp"

#include <FLAC/stream_encoder.h>
#include <opus.h>

#include <algorithm>
#include <stdexcept>

#include "codec/decoder.hpp"
#include "dsp/sample_writer.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMaxOpusPacket = 1500;

/// From 15 to 150 ms, as the protocol asks, and small enough for one Noise message.
std::size_t chunk_frames(const AudioFormat& format,
                         ChunkLength length = ChunkLength::usual) noexcept {
    if (format.codec == Codec::opus || length == ChunkLength::live) return format.rate / 50;
    if (format.codec == Codec::pcm) return std::min(format.rate / 20, 7680);
    return format.rate < 32000 ? 1024 : 4096;
}

std::size_t frame_bytes(const AudioFormat& format) noexcept {
    return static_cast<std::size_t>(format.bits / 8) * format.channels;
}

/// Frames to the protocol's PCM.
class Packer {
public:
    explicit Packer(const AudioFormat& format)
        : writer_{std::array{SampleFormat::s16, SampleFormat::s24_packed,
                             SampleFormat::s32}[format.bits / 8 - 2],
                  ChannelMap{}.onto(format.channels)} {}

    void pack(std::span<const Frame> frames, Bytes& out) {
        std::array<Frame, SampleWriter::kMaxBlock> exact{};
        std::array<FloatFrame, SampleWriter::kMaxBlock> floats{};
        out.resize(out.size() + frames.size() * writer_.frame_bytes());
        while (!frames.empty()) {
            const auto block = frames.first(std::min(exact.size(), frames.size()));
            std::uint8_t* to = &out[out.size() - frames.size() * writer_.frame_bytes()];
            std::ranges::copy(block, exact.begin());
            if (!writer_.write_exact(std::span{exact}.first(block.size()), to)) {
                std::ranges::transform(block, floats.begin(), to_float);
                writer_.write(std::span{floats}.first(block.size()), to);
            }
            frames = frames.subspan(block.size());
        }
    }

private:
    SampleWriter writer_;
};

class PcmEncoder final : public Encoder {
public:
    PcmEncoder(const AudioFormat& format, std::size_t chunk)
        : format_{format}, chunk_{chunk}, packer_{format} {}

    void encode(std::span<const Frame> frames, std::vector<EncodedChunk>& out) override {
        while (!frames.empty()) {
            const std::size_t space = chunk_ - held_.size() / frame_bytes(format_);
            const std::size_t n = std::min(space, frames.size());
            packer_.pack(frames.first(n), held_);
            frames = frames.subspan(n);
            if (n == space) finish(out);
        }
    }

    void finish(std::vector<EncodedChunk>& out) override {
        if (held_.empty()) return;
        out.push_back(
            {done_, frames(held_.size() / frame_bytes(format_)), std::exchange(held_, {})});
        done_ += out.back().length;
    }

private:
    AudioFormat format_;
    std::size_t chunk_;  // frames
    Packer packer_;
    Bytes held_;
    Frames done_{};
};

class FlacEncoder final : public Encoder {
public:
    FlacEncoder(const AudioFormat& format, std::size_t chunk)
        : format_{format}, packer_{format}, unpacker_{make_pcm_decoder(format)} {
        constexpr std::size_t kStreamInfoEnd = 42;
        FLAC__StreamEncoder* flac = flac_.get();
        if (flac == nullptr) throw std::bad_alloc{};
        FLAC__stream_encoder_set_compression_level(flac,
                                                   1);  // higher ones save little for their time
        FLAC__stream_encoder_set_blocksize(flac, static_cast<unsigned>(chunk));
        FLAC__stream_encoder_set_sample_rate(flac, format.rate);
        FLAC__stream_encoder_set_bits_per_sample(flac, format.bits);
        FLAC__stream_encoder_set_channels(flac, format.channels);
        check(FLAC__stream_encoder_init_stream(flac, on_write, nullptr, nullptr, nullptr, this) ==
              FLAC__STREAM_ENCODER_INIT_STATUS_OK);
        header.resize(kStreamInfoEnd);
        header[4] |= 0x80U;  // which makes STREAMINFO the last of the metadata
    }

    void encode(std::span<const Frame> frames, std::vector<EncodedChunk>& out) override {
        packed_.clear();
        packer_.pack(frames, packed_);
        unpacker_->decode(packed_, narrowed_);
        const int shift = 32 - format_.bits;
        for (Frame& frame : narrowed_) frame = {frame.left >> shift, frame.right >> shift};
        auto* samples = reinterpret_cast<FLAC__int32*>(narrowed_.data());
        for (std::size_t i = 0; format_.channels == 1 && i < frames.size(); ++i)
            samples[i] = samples[2 * i];
        check(FLAC__stream_encoder_process_interleaved(flac_.get(), samples,
                                                       static_cast<unsigned>(frames.size())) != 0);
        hand_over(out);
    }

    void finish(std::vector<EncodedChunk>& out) override {
        check(FLAC__stream_encoder_finish(flac_.get()) != 0);
        hand_over(out);
    }

private:
    static void check(bool ok) {
        if (!ok) throw std::runtime_error{"libFLAC cannot encode"};
    }

    static FLAC__StreamEncoderWriteStatus on_write(const FLAC__StreamEncoder*,
                                                   const FLAC__byte* bytes, std::size_t size,
                                                   std::uint32_t length, std::uint32_t,
                                                   void* data) noexcept {
        auto& self = *static_cast<FlacEncoder*>(data);
        if (length == 0) {
            append(self.header, {bytes, size});
        } else {
            self.made_.push_back({self.done_, Frames{length}, {bytes, bytes + size}});
            self.done_ += Frames{length};
        }
        return FLAC__STREAM_ENCODER_WRITE_STATUS_OK;
    }

    void hand_over(std::vector<EncodedChunk>& out) {
        std::ranges::move(made_, std::back_inserter(out));
        made_.clear();
    }

    AudioFormat format_;
    Packer packer_;
    std::unique_ptr<Decoder> unpacker_;
    Bytes packed_;
    std::vector<Frame> narrowed_;
    std::vector<EncodedChunk> made_;
    Frames done_{};
    Handle<FLAC__StreamEncoder, FLAC__stream_encoder_delete> flac_{
        FLAC__stream_encoder_new()};  // last: it writes as it goes
};

class OpusChunkEncoder final : public Encoder {
public:
    explicit OpusChunkEncoder(const AudioFormat& format) : format_{format} {
        int error = OPUS_OK;
        opus_.reset(
            opus_encoder_create(format.rate, format.channels, OPUS_APPLICATION_AUDIO, &error));
        if (!opus_) throw std::runtime_error{opus_strerror(error)};
        opus_encoder_ctl(opus_.get(), OPUS_SET_BITRATE(96'000 * format.channels));
        opus_encoder_ctl(opus_.get(), OPUS_GET_LOOKAHEAD(&delay_));
        delay = Frames{delay_};
        done_ = Frames{-delay_};
    }

    void encode(std::span<const Frame> frames, std::vector<EncodedChunk>& out) override {
        for (const Frame frame : frames) {
            const auto [left, right] = to_float(frame);
            held_.push_back(format_.channels == 1 ? (left + right) / 2 : left);
            if (format_.channels == 2) held_.push_back(right);
            if (held_.size() == chunk_frames(format_) * format_.channels) flush(out);
        }
    }

    void finish(std::vector<EncodedChunk>& out) override {
        encode(std::vector<Frame>(delay_), out);
        if (!held_.empty()) flush(out);
    }

private:
    void flush(std::vector<EncodedChunk>& out) {
        const std::size_t length = chunk_frames(format_);
        held_.resize(length * format_.channels);
        std::array<std::uint8_t, kMaxOpusPacket> packet{};
        const int size = opus_encode_float(opus_.get(), held_.data(), static_cast<int>(length),
                                           packet.data(), packet.size());
        if (size < 0) throw std::runtime_error{opus_strerror(size)};
        out.push_back({done_, frames(length), {packet.begin(), packet.begin() + size}});
        done_ += frames(length);
        held_.clear();
    }

    AudioFormat format_;
    Handle<OpusEncoder, opus_encoder_destroy> opus_;
    opus_int32 delay_ = 0;
    std::vector<float> held_;
    Frames done_{};
};

}  // namespace

std::size_t largest_chunk(const AudioFormat& format) noexcept {
    if (format.codec == Codec::opus) return kMaxOpusPacket;
    const std::size_t plain = chunk_frames(format) * frame_bytes(format);
    if (format.codec == Codec::pcm) return plain;
    return format.bits == 32 ? 0 : plain + plain / 16;  // noise does not compress
}

std::unique_ptr<Encoder> make_encoder(const AudioFormat& format, ChunkLength length) {
    const std::size_t chunk = chunk_frames(format, length);
    if (format.codec == Codec::flac) return std::make_unique<FlacEncoder>(format, chunk);
    if (format.codec == Codec::opus) return std::make_unique<OpusChunkEncoder>(format);
    return std::make_unique<PcmEncoder>(format, chunk);
}

}  // namespace sendspind
