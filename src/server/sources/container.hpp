#pragma once

#include <exception>
#include <fstream>
#include <functional>
#include <span>
#include <string>

#include "base/error.hpp"
#include "base/handle.hpp"
#include "server/sources/ffmpeg.hpp"

namespace sendspind {

/// Throws std::runtime_error unless it is a plain file, whose opening cannot block.
void check_plain_file(const std::string& path);

/// Bytes keep coming, but no audio does. That is no outage, so a station is not tried again.
struct NoAudio : BadInput {
    using BadInput::BadInput;
};

/// How much more may be read before some audio must come of it. An unfinished download ends in
/// zeros, all of which a reader would otherwise hold or search.
class ReadAllowance {
public:
    /// At first there is enough for tags and pictures.
    static constexpr std::int64_t kAtFirst = 48 << 20;
    /// The largest packets, those of Monkey's Audio at 24 bits, have 7 MB.
    static constexpr std::int64_t kBetweenPackets = 8 << 20;

    void spend(std::int64_t bytes) noexcept { spent_ += bytes; }
    /// The same amount again.
    void renew() noexcept { spent_ = 0; }
    void begin_audio() noexcept {
        amount_ = kBetweenPackets;
        renew();
    }
    /// Throws NoAudio if it is used up.
    void check() const;

    [[nodiscard]] bool is_for_audio() const noexcept { return amount_ == kBetweenPackets; }
    [[nodiscard]] bool is_used_up() const noexcept { return spent_ > amount_; }

private:
    std::int64_t amount_ = kAtFirst;
    std::int64_t spent_ = 0;
};

namespace av {

/// One of the containers of music, opened by FFmpeg within limits on what it reads and holds.
/// Nothing in it can lead to another file or to the network. Everything blocks, and throws
/// std::runtime_error with a clause. One thread at a time.
class Container : NonMovable {
public:
    /// Like the callbacks of an AVIOContext, but they may throw.
    struct Feed {
        std::function<int(std::uint8_t* to, int size)> read;
        std::function<std::int64_t(std::int64_t offset, int whence)> seek;  ///< or empty
    };

    /// A plain file. `option` is FFmpeg's, as KEY=VALUE.
    explicit Container(const std::string& path, const char* option = "");
    /// Its kind is told from at most `probe_bytes`, or FFmpeg's usual number if that is 0.
    Container(Feed feed, unsigned probe_bytes);

    /// Lets go of pictures and video. In a file, it also finds what the header does not say.
    void keep_to_audio();
    /// False at the end.
    bool read(AVPacket& packet);
    /// To `stamp` or before it. Returns whether it could.
    bool seek(int stream, std::int64_t stamp);

    [[nodiscard]] AVFormatContext& context() const noexcept { return *context_; }
    [[nodiscard]] std::span<AVStream*> streams() const noexcept {
        return {context_->streams, context_->nb_streams};
    }

private:
    static void free_io(AVIOContext* io) noexcept;
    static int on_read(void* self, std::uint8_t* to, int size) noexcept;
    static std::int64_t on_seek(void* self, std::int64_t offset, int whence) noexcept;
    void open(const std::string& name, unsigned probe_bytes, const char* option);
    void check_limits();
    void count_fields(std::span<const std::uint8_t> header);

    std::ifstream file_;
    Feed feed_;
    Handle<AVIOContext, free_io> io_;
    Owner<AVFormatContext, avformat_close_input> context_;
    ReadAllowance allowance_;
    std::int64_t indexed_ = 0;  // packets, at the last check
    enum class Stage { probe, header, mp4_header, audio } stage_ = Stage::probe;
    int fields_ = 0;              // in the header so far
    std::exception_ptr failure_;  // that could not be thrown through FFmpeg
};

}  // namespace av
}  // namespace sendspind
