#include "server/sources/demuxed_audio.hpp"

extern "C" {
#include <libavutil/opt.h>
}

#include <algorithm>

#include "base/error.hpp"

namespace sendspind::av {

DemuxedAudio::DemuxedAudio(std::unique_ptr<Container> container)
    : container_{std::move(container)} {
    container_->keep_to_audio();
    const int best = av_find_best_stream(&input(), AVMEDIA_TYPE_AUDIO, -1, -1, nullptr, 0);
    for (AVStream* one : container_->streams()) {
        const bool is_audio = one->codecpar->codec_type == AVMEDIA_TYPE_AUDIO;
        if (stream_ == nullptr && is_audio && (best < 0 || best == one->index)) stream_ = one;
        if (one != stream_) one->discard = AVDISCARD_ALL;
    }
    const AVCodec* decoder =
        stream_ != nullptr ? avcodec_find_decoder(stream_->codecpar->codec_id) : nullptr;
    if (decoder == nullptr) throw std::runtime_error{"it has no audio that we can decode"};
    coder_.reset(avcodec_alloc_context3(decoder));
    if (!coder_ || !packet_ || !block_) throw std::bad_alloc{};
    check(avcodec_parameters_to_context(coder_.get(), stream_->codecpar), "cannot decode it");
    coder_->pkt_timebase = stream_->time_base;
    check(avcodec_open2(coder_.get(), decoder, nullptr), "cannot decode it");
    if (!decode()) throw std::runtime_error{"it has no audio"};
    const int rate = block_->sample_rate;
    if (rate < 4000 || rate > (is_dsd() ? 6'144'000 : 768'000))
        throw BadInput{"its rate is {} Hz", rate};
}

bool DemuxedAudio::next_packet() {
    while (container_->read(*packet_)) {
        if (packet_->stream_index != stream_->index) continue;
        if (on_packet) on_packet(*packet_);
        return true;
    }
    return false;
}

bool DemuxedAudio::decode() {
    constexpr int kMaxBadPackets = 200;  // in a row
    for (int bad = 0;;) {
        int result = avcodec_receive_frame(coder_.get(), block_.get());
        if (result == AVERROR_EOF) return false;
        if (result == 0) return true;
        if (result == AVERROR(EAGAIN))
            result = avcodec_send_packet(coder_.get(), next_packet() ? packet_.get() : nullptr);
        if (result < 0 && ++bad > kMaxBadPackets) check(result, "it is damaged");
    }
}

bool DemuxedAudio::seek(std::int64_t stamp) {
    avcodec_flush_buffers(coder_.get());
    return container_->seek(stream_->index, stamp);
}

bool DemuxedAudio::lossless() const noexcept {
    return (avcodec_descriptor_get(codec())->props & AV_CODEC_PROP_LOSSLESS) != 0;
}

bool DemuxedAudio::is_dsd() const noexcept {
    return codec() == AV_CODEC_ID_DST || std::string_view{coder_->codec->name}.starts_with("dsd_");
}

bool DemuxedAudio::is_float() const noexcept {
    const auto format = av_get_packed_sample_fmt(static_cast<AVSampleFormat>(block_->format));
    return format == AV_SAMPLE_FMT_FLT || format == AV_SAMPLE_FMT_DBL;
}

int DemuxedAudio::bits() const noexcept {
    if (!lossless()) return 24;
    const int stored = 8 * av_get_bytes_per_sample(static_cast<AVSampleFormat>(block_->format));
    const int used = coder_->bits_per_raw_sample > 0 ? coder_->bits_per_raw_sample : stored;
    return std::clamp((used + 7) / 8 * 8, block_->ch_layout.nb_channels > 2 ? 24 : 16, 32);
}

void DemuxedAudio::convert(int rate, std::vector<WideFrame>& out) {
    const int channels = block_->ch_layout.nb_channels;
    if (const std::array shape{block_->format, channels, block_->sample_rate}; shape_ != shape) {
        shape_ = shape;
        AVChannelLayout ours{};
        av_channel_layout_default(&ours, std::min(channels, 2));
        SwrContext* made = nullptr;
        check(swr_alloc_set_opts2(
                  &made, &ours, AV_SAMPLE_FMT_DBL, rate, channels > 2 ? &block_->ch_layout : &ours,
                  static_cast<AVSampleFormat>(block_->format), block_->sample_rate, 0, nullptr),
              "cannot convert it");
        converter_.reset(made);
        av_opt_set_double(made, "rematrix_maxval", 1, 0);
        av_opt_set_sample_fmt(made, "internal_sample_fmt", AV_SAMPLE_FMT_DBLP, 0);
        check(swr_init(made), "cannot convert it");
    }
    const int space =
        check(swr_get_out_samples(converter_.get(), block_->nb_samples), "cannot convert it");
    out.resize(space);
    auto* to = reinterpret_cast<std::uint8_t*>(out.data());
    out.resize(check(
        swr_convert(converter_.get(), &to, space,
                    const_cast<const std::uint8_t**>(block_->extended_data), block_->nb_samples),
        "cannot convert it"));
    const auto* mono = reinterpret_cast<const double*>(to);
    for (std::size_t i = out.size(); channels == 1 && i-- > 0;) out[i] = {mono[i], mono[i]};
}

}  // namespace sendspind::av
