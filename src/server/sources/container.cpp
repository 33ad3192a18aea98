#include "server/sources/container.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <filesystem>
#include <string_view>
#include <tuple>
#include <utility>

#include "base/error.hpp"
#include "base/size.hpp"
#include "server/sources/source.hpp"

namespace sendspind {

void check_plain_file(const std::string& path) {
    struct stat about {};
    if (stat(path.c_str(), &about) != 0) throw SourceUnreachable{errno};
    if (S_ISFIFO(about.st_mode)) {
        throw BadInput{
            "it is a FIFO, which plays as a live input: give it to the server as a PATH, or by the "
            "setting live"};
    }
    if (!S_ISREG(about.st_mode)) throw BadInput{"it is not a plain file"};
}

void ReadAllowance::check() const {
    if (!is_used_up()) return;
    if (is_for_audio()) throw NoAudio{"{} MiB of it in a row have no audio", amount_ >> 20};
    throw NoAudio{"it has over {} MiB of tags, pictures or filler", amount_ >> 20};
}

namespace av {
namespace {

/// Playlist formats such as HLS and concat are not among them.
constexpr const char* kContainers =
    "flac,wav,w64,aiff,caf,mp3,aac,mov,ogg,matroska,wv,ape,asf,mpc,mpc8,tta,tak,dsf,iff";
/// An MP4's whole table is held, at 24 bytes a packet. This is 27 hours of AAC at 44.1 kHz.
constexpr std::int64_t kMaxIndexed = 4'190'000;
/// FFmpeg doubles the space for such a table, and silently cuts the table short if it cannot.
constexpr std::size_t kMaxAllocation = 192 << 20;
constexpr int kMaxFields = 50'000;
/// What FFmpeg asks for in a larger piece is one thing, such as a picture.
constexpr int kLongestOggPageBody = 65'025;
constexpr unsigned kMaxChapters = 10'000;
/// Less than any track takes in an MP4's header, so that the limits are checked after each.
constexpr int kMp4HeaderStep = 128;

int refuse_to_open(AVFormatContext*, AVIOContext**, const char*, int, AVDictionary**) noexcept {
    return AVERROR(EPERM);
}

}  // namespace

Container::Container(const std::string& path, const char* option) {
    check_plain_file(path);
    file_.open(path, std::ios::binary);
    if (!file_) throw SourceUnreachable{errno};
    feed_.read = [this](std::uint8_t* to, int size) {
        const std::streamsize got = file_.read(reinterpret_cast<char*>(to), size).gcount();
        if (file_.bad()) throw SourceUnreachable{EIO};
        file_.clear();
        return got > 0 ? static_cast<int>(got) : AVERROR_EOF;
    };
    feed_.seek = [this, path](std::int64_t offset, int whence) -> std::int64_t {
        std::error_code unknown;  // then it is -1
        if (whence == AVSEEK_SIZE)
            return static_cast<std::int64_t>(std::filesystem::file_size(path, unknown));
        const bool moved = whence == SEEK_SET && file_.seekg(offset);
        file_.clear();
        return moved ? offset : AVERROR(EINVAL);
    };
    open("file:" + path, 0, option);
}

Container::Container(Feed feed, unsigned probe_bytes) : feed_{std::move(feed)} {
    open("", probe_bytes, "");
}

void Container::open(const std::string& name, unsigned probe_bytes, const char* option) {
    [[maybe_unused]] static const bool once =
        (av_log_set_level(AV_LOG_QUIET), av_max_alloc(kMaxAllocation), true);
    const int buffer_bytes = file_.is_open() ? 32768 : 4096;
    // glibc is bad at reusing aligned blocks, so av_malloc() would grow the heap with each file.
    auto* buffer = static_cast<std::uint8_t*>(av_realloc(nullptr, buffer_bytes));
    io_.reset(avio_alloc_context(buffer, buffer_bytes, 0, this, on_read, nullptr,
                                 feed_.seek ? on_seek : nullptr));
    context_.reset(avformat_alloc_context());
    if (!io_ || io_->buffer == nullptr || !context_) throw SourceUnreachable{ENOMEM};
    context_->pb = io_.get();
    context_->flags |= AVFMT_FLAG_CUSTOM_IO;
    context_->io_open = refuse_to_open;

    const AVInputFormat* format = nullptr;
    int result = av_probe_input_buffer2(io_.get(), &format, name.c_str(), nullptr, 0, probe_bytes);
    if (result >= 0) {
        stage_ =
            std::string_view{format->name}.starts_with("mov") ? Stage::mp4_header : Stage::header;
        if (file_.is_open()) {
            // What the probe has read ahead is dropped, so that it too comes within the limits.
            io_->direct = 1;
            avio_seek(io_.get(), 0, SEEK_SET);
            io_->direct = 0;
            allowance_.renew();
        }
        AVDictionary* options = nullptr;
        av_dict_set(&options, "protocol_whitelist", "none", 0);
        av_dict_set(&options, "format_whitelist", kContainers, 0);
        av_dict_parse_string(&options, option, "=", ",", 0);
        AVFormatContext* opened = context_.get();
        result = avformat_open_input(&opened, name.c_str(), format, &options);
        if (result < 0) std::ignore = context_.release();  // FFmpeg has freed it
        av_dict_free(&options);
    }
    if (failure_) std::rethrow_exception(failure_);
    if (result == AVERROR(ENOMEM)) throw BadInput{"its header asks for too much memory"};
    if (result < 0) throw BadInput{"it is not an audio file of a kind that we read"};
    check_limits();
    stage_ = Stage::audio;
    allowance_.begin_audio();
}

void Container::free_io(AVIOContext* io) noexcept {
    av_freep(&io->buffer);
    avio_context_free(&io);
}

void Container::check_limits() {
    std::int64_t indexed = 0;
    std::int64_t pictures = 0;
    for (const AVStream* stream : streams()) {
        indexed += avformat_index_get_entries_count(stream);
        pictures += stream->attached_pic.size;
    }
    if (indexed > kMaxIndexed) throw BadInput{"its index lists over {} packets", kMaxIndexed};
    if (context_->nb_chapters > kMaxChapters)
        throw BadInput{"it has over {} chapters", kMaxChapters};
    // A seek, or the opening of an MP4 in fragments, finds packets that we do not get to see.
    if (std::exchange(indexed_, indexed) != indexed && pictures < ReadAllowance::kAtFirst)
        allowance_.renew();
    allowance_.check();
}

/// FFmpeg holds a kilobyte for some small tags, and shows none until it has read them all. But in
/// every kind of tag, the length of a small field has two zero bytes.
void Container::count_fields(std::span<const std::uint8_t> header) {
    const bool precedes_tables = stage_ == Stage::mp4_header && streams().empty();
    if (stage_ != Stage::header && !precedes_tables) return;
    for (std::size_t i = 2; i < header.size(); ++i) {
        if (header[i - 2] == 0 && header[i - 1] == 0 && header[i] != 0) ++fields_;
    }
    if (fields_ > kMaxFields) throw BadInput{"it has too many tags"};
}

int Container::on_read(void* self, std::uint8_t* to, int size) noexcept {
    constexpr int kLongestRead = 1 << 20;
    auto& container = *static_cast<Container*>(self);
    if (container.failure_) return AVERROR_EOF;
    try {
        container.check_limits();
        const int longest = container.stage_ == Stage::mp4_header ? kMp4HeaderStep : kLongestRead;
        const int got = container.feed_.read(to, std::min(size, longest));
        if (got <= 0) return got;
        container.allowance_.spend(got);
        if (size <= kLongestOggPageBody) container.count_fields({to, to_size(got)});
        return got;
    } catch (const std::exception&) {
        container.failure_ = std::current_exception();
        return AVERROR_EOF;  // at which FFmpeg gives out the packets that it still holds
    }
}

std::int64_t Container::on_seek(void* self, std::int64_t offset, int whence) noexcept {
    auto& container = *static_cast<Container*>(self);
    // A search for a time reads a little at each of many places.
    if (whence != AVSEEK_SIZE && container.allowance_.is_for_audio()) container.allowance_.renew();
    try {
        return container.feed_.seek(offset, whence);
    } catch (const std::exception&) {
        container.failure_ = std::current_exception();
        return AVERROR(EIO);
    }
}

void Container::keep_to_audio() {
    for (AVStream* stream : streams()) {
        if (stream->codecpar->codec_type != AVMEDIA_TYPE_VIDEO) continue;
        stream->discard = AVDISCARD_ALL;
        av_packet_unref(&stream->attached_pic);
        // FFmpeg would otherwise decode a picture, of any size, to learn about it.
        stream->codecpar->codec_type = AVMEDIA_TYPE_DATA;
        stream->codecpar->codec_id = AV_CODEC_ID_BIN_DATA;
    }
    // The first packet of a stream must be decoded at once, and says all that is needed.
    if (file_.is_open())
        check(avformat_find_stream_info(context_.get(), nullptr), "cannot read it");
}

bool Container::read(AVPacket& packet) {
    av_packet_unref(&packet);
    const int result = av_read_frame(context_.get(), &packet);
    if (result < 0 && failure_) std::rethrow_exception(failure_);
    if (result == AVERROR_EOF) return false;
    if (result == AVERROR_INVALIDDATA) throw BadInput{"the rest of it is damaged or missing"};
    check(result, "cannot read on");
    allowance_.renew();
    return true;
}

bool Container::seek(int stream, std::int64_t stamp) {
    return av_seek_frame(context_.get(), stream, stamp, AVSEEK_FLAG_BACKWARD) >= 0 && !failure_;
}

}  // namespace av
}  // namespace sendspind
