#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
}

#include <memory>
#include <string>

/// Thin owners of FFmpeg's objects. Failures throw std::runtime_error with a clause.
namespace sendspind::av {

template <typename T, auto Free>
struct Release {
    void operator()(T* pointer) const noexcept { Free(&pointer); }
};
template <typename T, auto Free>
using Owner = std::unique_ptr<T, Release<T, Free>>;

using Input = Owner<AVFormatContext, avformat_close_input>;
using Coder = Owner<AVCodecContext, avcodec_free_context>;
using Packet = Owner<AVPacket, av_packet_free>;
using Picture = Owner<AVFrame, av_frame_free>;  // or a block of audio

int check(int result, const char* step);

/// Opens a plain file as one of the containers of music. Nothing in it can lead to another file or
/// to the network.
/// With `bytes`, it reads those instead. `option` is FFmpeg's, as KEY=VALUE.
Input open_input(const std::string& path, AVIOContext* bytes = nullptr, const char* option = "");
/// Opening anything else could block for ever.
void check_plain_file(const std::string& path);

}  // namespace sendspind::av
