#pragma once

extern "C" {
#include <libswresample/swresample.h>
}

#include <array>
#include <functional>

#include "server/sources/container.hpp"
#include "server/sources/reader.hpp"

namespace sendspind::av {

/// The audio of one input, decoded a block at a time. One thread at a time.
class DemuxedAudio : NonMovable {
public:
    /// Decodes the first block.
    explicit DemuxedAudio(std::unique_ptr<Container> container);

    /// Into block(). False at the end.
    bool decode();
    /// Into packet(), and no further. False at the end.
    bool next_packet();
    /// To `stamp` or before it. Returns whether it could.
    bool seek(std::int64_t stamp);
    /// Replaces `out` with block() at `rate`, which is the same for each call. One or two channels
    /// keep their samples, and more are mixed down.
    void convert(int rate, std::vector<WideFrame>& out);

    [[nodiscard]] AVFormatContext& input() const noexcept { return container_->context(); }
    [[nodiscard]] const AVStream& stream() const noexcept { return *stream_; }
    [[nodiscard]] const AVPacket& packet() const noexcept { return *packet_; }
    [[nodiscard]] const AVFrame& block() const noexcept { return *block_; }
    [[nodiscard]] AVCodecID codec() const noexcept { return coder_->codec_id; }
    [[nodiscard]] bool is_in(std::string_view container) const noexcept {
        return std::string_view{input().iformat->name}.starts_with(container);
    }
    [[nodiscard]] bool lossless() const noexcept;
    [[nodiscard]] bool is_dsd() const noexcept;
    [[nodiscard]] bool is_float() const noexcept;
    /// 16, 24 or 32: enough to keep its samples.
    [[nodiscard]] int bits() const noexcept;

    /// If it is set, it may change each packet before that is decoded.
    std::function<void(AVPacket&)> on_packet;

private:
    std::unique_ptr<Container> container_;
    AVStream* stream_ = nullptr;
    Coder coder_;
    Packet packet_{av_packet_alloc()};
    Picture block_{av_frame_alloc()};
    Owner<SwrContext, swr_free> converter_;
    std::array<int, 3> shape_{};  // the sample format, the channels and the rate that it converts
};

}  // namespace sendspind::av
