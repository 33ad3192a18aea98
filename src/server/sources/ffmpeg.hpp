#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include <memory>

/// Thin owners of FFmpeg's objects. Failures throw std::runtime_error with a clause.
namespace sendspind::av {

template <typename T, auto Free>
struct Release {
    void operator()(T* pointer) const noexcept { Free(&pointer); }
};
template <typename T, auto Free>
using Owner = std::unique_ptr<T, Release<T, Free>>;

using Coder = Owner<AVCodecContext, avcodec_free_context>;
using Packet = Owner<AVPacket, av_packet_free>;
using Picture = Owner<AVFrame, av_frame_free>;  // or a block of audio

int check(int result, const char* step);

}  // namespace sendspind::av
