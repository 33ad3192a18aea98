#include "server/library/cover.hpp"

extern "C" {
#include <libavutil/imgutils.h>
#include <libswscale/swscale.h>
}

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <filesystem>
#include <functional>
#include <map>
#include <mutex>

#include "base/error.hpp"
#include "base/handle.hpp"
#include "base/system/file.hpp"
#include "base/text/text.hpp"
#include "server/library/palette.hpp"
#include "server/sources/container.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMaxImage = 20 << 20;
constexpr std::int64_t kMaxPixels = 25'000'000;
constexpr std::int64_t kMaxDecodedBytes = 3 * kMaxPixels;

/// Held while a cover is in memory at its full size, so that only one is. It is never held
/// during a read, which may hang.
std::mutex one_cover;

/// The images in a folder that are named as covers are, the likeliest first.
std::vector<std::filesystem::path> cover_files(const std::filesystem::path& folder) {
    constexpr std::array kStems{"cover", "front", "folder", "album"};
    constexpr std::array kExtensions{".jpg", ".jpeg", ".png"};
    std::multimap<std::ptrdiff_t, std::filesystem::path> ranked;
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator{folder, absent}) {
        const auto* stem = std::ranges::find(kStems, lower_case(entry.path().stem().string()));
        if (stem != kStems.end() &&
            std::ranges::count(kExtensions, lower_case(entry.path().extension().string())) > 0 &&
            entry.is_regular_file(absent))
            ranked.emplace(stem - kStems.begin(), entry.path());
    }
    std::vector<std::filesystem::path> files;
    for (const auto& entry : ranked) files.push_back(entry.second);
    return files;
}

/// Such as CD1, or Disc 2 - Live.
bool is_disc_folder(const std::filesystem::path& folder) {
    const std::string name = lower_case(folder.filename().string());
    return std::ranges::any_of(std::array{"cd", "disc", "disk"}, [&](std::string_view word) {
        const std::size_t at = name.rfind(word);
        const std::size_t after =
            at == std::string::npos ? at : name.find_first_not_of(" _-.", at + word.size());
        return after != std::string::npos && name[after] >= '0' && name[after] <= '9';
    });
}

/// The pictures inside a file that are of that kind, by FFmpeg's name for it.
std::vector<std::string_view> pictures_in(const AVFormatContext& input, std::string_view kind) {
    std::vector<std::string_view> pictures;
    for (const AVStream* stream : std::span{input.streams, input.nb_streams}) {
        const AVDictionaryEntry* stated = av_dict_get(stream->metadata, "comment", nullptr, 0);
        const AVPacket& image = stream->attached_pic;
        if (image.size > 0 && (stated != nullptr ? stated->value : "Other") == kind)
            pictures.emplace_back(as_text({image.data, static_cast<std::size_t>(image.size)}));
    }
    return pictures;
}

int allocate_if_small(AVCodecContext* coder, AVFrame* picture, int flags) noexcept {
    // A progressive JPEG also has all its coefficients held, of two bytes each.
    constexpr int kProgressiveJpeg = 0xc2;  // a profile, whose name differs between versions
    const std::int64_t bytes =
        av_image_get_buffer_size(coder->pix_fmt, picture->width, picture->height, 1);
    if (bytes * (coder->profile == kProgressiveJpeg ? 3 : 1) > kMaxDecodedBytes)
        return AVERROR(ENOMEM);
    return avcodec_default_get_buffer2(coder, picture, flags);
}

av::Picture decode_image(std::string_view bytes) {
    if (bytes.size() > kMaxImage) throw BadInput{"it is larger than {} MiB", kMaxImage >> 20U};
    const AVCodec* codec =
        avcodec_find_decoder(bytes.starts_with("\x89PNG") ? AV_CODEC_ID_PNG : AV_CODEC_ID_MJPEG);
    const av::Coder coder{avcodec_alloc_context3(codec)};
    coder->max_pixels = kMaxPixels;
    coder->get_buffer2 = allocate_if_small;
    av::check(avcodec_open2(coder.get(), codec, nullptr), "cannot decode it");
    const av::Packet packet{av_packet_alloc()};
    av::check(av_new_packet(packet.get(), static_cast<int>(bytes.size())), "cannot decode it");
    std::ranges::copy(bytes, packet->data);
    av::Picture picture{av_frame_alloc()};
    if (avcodec_send_packet(coder.get(), packet.get()) < 0 ||
        avcodec_receive_frame(coder.get(), picture.get()) < 0)
        throw BadInput{"it is not JPEG or PNG, or it is too large"};
    return picture;
}

/// The likeliest front cover that can be decoded, made small by `shrink`; or null. Throws if there
/// are only damaged ones.
av::Picture find_cover(const std::filesystem::path& path, bool may_look_above,
                       const std::function<av::Picture(av::Picture)>& shrink) {
    std::error_code absent;
    if (!path.is_absolute() || !is_regular_file(path, absent)) return nullptr;
    const auto small = [&](std::string_view bytes) {
        const std::scoped_lock lock{one_cover};
        return shrink(decode_image(bytes));
    };
    std::vector<std::function<av::Picture()>> candidates;
    const av::Container container{path};
    for (const char* kind : {"Cover (front)", "Other"}) {
        for (const std::string_view picture : pictures_in(container.context(), kind))
            candidates.emplace_back([&small, picture] { return small(picture); });
    }
    const auto look_in = [&](const std::filesystem::path& folder) {
        for (const auto& file : cover_files(folder))
            candidates.emplace_back(
                [&small, file] { return small(read_file(file, kMaxImage).value_or("")); });
    };
    look_in(path.parent_path());
    if (may_look_above && is_disc_folder(path.parent_path()))
        look_in(path.parent_path().parent_path());
    for (const auto& candidate : candidates) {
        try {
            return candidate();
        } catch (const std::runtime_error&) {
            if (&candidate == &candidates.back()) throw;
        }
    }
    return nullptr;
}

av::Picture blank(int width, int height, AVPixelFormat format) {
    av::Picture picture{av_frame_alloc()};
    picture->width = width;
    picture->height = height;
    picture->format = format;
    av::check(av_frame_get_buffer(picture.get(), 0), "cannot scale it");
    std::fill_n(picture->data[0], picture->linesize[0] * height, 0);
    return picture;
}

av::Picture scaled(const AVFrame& from, int width, int height, AVPixelFormat format) {
    av::Picture to = blank(width, height, format);
    const Handle<SwsContext, sws_freeContext> scaler{
        sws_getContext(from.width, from.height, static_cast<AVPixelFormat>(from.format), width,
                       height, format, SWS_LANCZOS, nullptr, nullptr, nullptr)};
    if (!scaler) throw std::runtime_error{"cannot scale it"};
    sws_scale(scaler.get(), from.data, from.linesize, 0, from.height, to->data, to->linesize);
    return to;
}

av::Picture fitted(av::Picture image, const ImageShape& shape) {
    const double factor =
        std::min(1.0 * shape.width / image->width, 1.0 * shape.height / image->height);
    const auto times = [&](int size) {
        return std::max(1, static_cast<int>(std::lround(size * factor)));
    };
    const av::Picture inner =
        scaled(*image, times(image->width), times(image->height), AV_PIX_FMT_RGB24);
    image.reset();
    av::Picture whole = blank(shape.width, shape.height, AV_PIX_FMT_RGB24);
    const int top = (shape.height - inner->height) / 2;
    const int left = (shape.width - inner->width) / 2;
    for (int row = 0; row < inner->height; ++row) {
        std::copy_n(inner->data[0] + row * inner->linesize[0], 3 * inner->width,
                    whole->data[0] + (top + row) * whole->linesize[0] + 3 * left);
    }
    return whole;
}

Bytes encode_image(AVFrame& picture, AVCodecID kind) {
    const AVCodec* codec = avcodec_find_encoder(kind);
    const av::Coder coder{avcodec_alloc_context3(codec)};
    coder->width = picture.width;
    coder->height = picture.height;
    coder->pix_fmt = static_cast<AVPixelFormat>(picture.format);
    coder->time_base = {1, 1};
    coder->flags |= AV_CODEC_FLAG_QSCALE;
    picture.quality = 3 * FF_QP2LAMBDA;
    av::check(avcodec_open2(coder.get(), codec, nullptr), "cannot encode it");
    const av::Packet packet{av_packet_alloc()};
    av::check(avcodec_send_frame(coder.get(), &picture), "cannot encode it");
    av::check(avcodec_receive_packet(coder.get(), packet.get()), "cannot encode it");
    return {packet->data, packet->data + packet->size};
}

}  // namespace

Bytes render_cover(const std::string& path, const ImageShape& shape, bool may_look_above) {
    av::Picture picture = find_cover(
        path, may_look_above, [&](av::Picture cover) { return fitted(std::move(cover), shape); });
    if (!picture) return {};
    if (!shape.png) picture = scaled(*picture, shape.width, shape.height, AV_PIX_FMT_YUVJ420P);
    return encode_image(*picture, shape.png ? AV_CODEC_ID_PNG : AV_CODEC_ID_MJPEG);
}

Palette cover_palette(const std::string& path) {
    constexpr int kSide = 32;
    const av::Picture small = find_cover(path, true, [](const av::Picture& cover) {
        return scaled(*cover, kSide, kSide, AV_PIX_FMT_RGB24);
    });
    if (!small) return {};
    std::vector<Rgb> pixels(std::size_t{kSide} * kSide);
    for (std::ptrdiff_t row = 0; row < kSide; ++row)
        std::memcpy(&pixels[row * kSide], small->data[0] + row * small->linesize[0],
                    kSide * sizeof(Rgb));
    return palette_of(pixels);
}

}  // namespace sendspind
