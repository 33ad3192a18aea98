#include "server/sources/ffmpeg.hpp"

#include <sys/stat.h>

#include <array>

#include "base/error.hpp"
#include "server/sources/source.hpp"

namespace sendspind::av {
namespace {

/// Playlist formats such as HLS and concat are not among them.
constexpr const char* kContainers =
    "flac,wav,w64,aiff,caf,mp3,aac,mov,ogg,matroska,wv,ape,asf,mpc,mpc8,tta,tak,dsf,iff";

int refuse_to_open(AVFormatContext*, AVIOContext**, const char*, int, AVDictionary**) noexcept {
    return AVERROR(EPERM);
}

std::string describe_error(int error) {
    std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
    av_strerror(error, text.data(), text.size());
    return text.data();
}

}  // namespace

int check(int result, const char* step) {
    if (result >= 0) return result;
    throw std::runtime_error{fmt::format("{}: {}", step, describe_error(result))};
}

Input open_input(const std::string& path, AVIOContext* bytes, const char* option) {
    [[maybe_unused]] static const bool quiet = (av_log_set_level(AV_LOG_QUIET), true);
    if (bytes == nullptr) check_plain_file(path);

    AVDictionary* options = nullptr;
    av_dict_set(&options, "protocol_whitelist", bytes == nullptr ? "file" : "none", 0);
    av_dict_set(&options, "format_whitelist", kContainers, 0);
    av_dict_parse_string(&options, option, "=", ",", 0);
    AVFormatContext* opened = avformat_alloc_context();
    opened->pb = bytes;
    const std::string name = bytes == nullptr ? "file:" + path : "";
    const int result = avformat_open_input(&opened, name.c_str(), nullptr, &options);
    av_dict_free(&options);
    if (result == AVERROR_INVALIDDATA || result == AVERROR(EINVAL) || result == AVERROR_EOF) {
        throw std::runtime_error{"it is not an audio file of a kind that we read"};
    }
    if (result < 0) throw SourceUnreachable{describe_error(result)};
    opened->io_open = refuse_to_open;
    return Input{opened};
}

void check_plain_file(const std::string& path) {
    struct stat about {};
    if (stat(path.c_str(), &about) != 0) throw SourceUnreachable{errno};
    if (!S_ISREG(about.st_mode)) throw std::runtime_error{"it is not a plain file"};
}

}  // namespace sendspind::av
