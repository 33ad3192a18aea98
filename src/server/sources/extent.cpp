#include "server/sources/extent.hpp"

#include <sstream>

namespace sendspind {
namespace {

constexpr std::int64_t kLongestInFrames = std::int64_t{1} << 40U;
/// Counting the packets of a larger file would keep it from starting for too long.
constexpr std::int64_t kMaxCountedBytes = 64 << 20;

/// Where its last packet ends, in the stream's units.
std::int64_t last_stamp(const std::string& path, int stream) {
    av::Container container{path};
    container.keep_to_audio();
    const av::Packet packet{av_packet_alloc()};
    std::int64_t end = 0;
    try {
        while (container.read(*packet)) {
            if (packet->stream_index == stream && packet->pts != AV_NOPTS_VALUE)
                end = av_sat_add64(packet->pts, packet->duration);
        }
    } catch (const std::runtime_error&) {
        return end;  // the damage is told when playing comes to it
    }
    return end;
}

/// An MP4's edit list is rounded to the movie's units, which may be as long as 1/600 s. Its table
/// of packets is exact.
std::int64_t unrounded(std::int64_t edited, const std::string& path, const AVStream& stream) {
    auto* indexed = const_cast<AVStream*>(&stream);
    const AVIndexEntry* first = avformat_index_get_entry(indexed, 0);
    const int rate = stream.time_base.den;
    // Gaps do not matter between books, and their tables take long to read.
    if (first == nullptr || edited / rate > 3600) return edited;
    const av::Container unedited{path, "ignore_editlist=1"};
    if (stream.index >= std::ssize(unedited.streams())) return edited;
    const std::int64_t stored = av_sat_add64(unedited.streams()[stream.index]->duration,
                                             std::min<std::int64_t>(first->timestamp, 0));
    return stored > edited - rate / 600 - 2 && stored < edited + rate / 600 + 2 ? stored : edited;
}

}  // namespace

Extent measure_extent(const std::string& path, const av::DemuxedAudio& audio,
                      const std::string& gapless) {
    const AVStream& stream = audio.stream();
    const AVFormatContext& input = audio.input();
    const int rate = audio.block().sample_rate;
    const std::int64_t origin = audio.block().best_effort_timestamp;
    const auto in_frames = [&](std::int64_t stamps) {
        return av_rescale_q(stamps, stream.time_base, {1, rate});
    };
    std::array<std::int64_t, 4> itunes{};  // a zero, the delay, the padding and the length
    std::istringstream fields{gapless};
    for (std::int64_t& field : itunes) fields >> std::hex >> field;

    Extent extent{.exact = input.duration_estimation_method != AVFMT_DURATION_FROM_BITRATE};
    std::int64_t length = stream.duration > 0
                              ? in_frames(stream.duration)
                              : av_rescale_q(input.duration, {1, AV_TIME_BASE}, {1, rate});
    // A recording of a station begins wherever the station's clock stood.
    const bool begins_late = audio.is_in("ogg") && origin > 0 && in_frames(origin) > rate / 10;
    if (audio.codec() == AV_CODEC_ID_AAC && audio.is_in("mov")) {
        // FFmpeg trims an encoder's padding, except from the end of an MP4 file.
        if (stream.time_base.den == rate)
            length = itunes[3] > 0 ? itunes[3] : unrounded(length, path, stream);
        extent.padded = true;
    } else if (audio.is_in("mp3") && origin == 0 && itunes[3] > 0 && itunes[1] >= 0 &&
               itunes[1] < rate) {
        extent = {.delay = Frames{itunes[1]}, .exact = true, .padded = true};
        length = itunes[3];
    } else if ((!extent.exact || begins_late) && origin != AV_NOPTS_VALUE) {
        extent.exact = avio_size(input.pb) < kMaxCountedBytes;
        if (extent.exact) length = in_frames(av_sat_sub64(last_stamp(path, stream.index), origin));
    }
    if (length > 0 && length < kLongestInFrames) extent.length = Frames{length};
    return extent;
}

}  // namespace sendspind
