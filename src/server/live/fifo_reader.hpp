#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "base/event/event_loop.hpp"
#include "base/log.hpp"
#include "codec/decoder.hpp"

namespace sendspind {

/// Reads PCM from a FIFO for ever, from one writer after another. It makes the FIFO, and makes it
/// again if it is removed. Control thread.
class FifoReader : NonMovable {
public:
    /// Returns when it should be read again, at the earliest.
    using OnFrames = std::function<LocalTime(std::span<const Frame>)>;

    FifoReader(EventLoop& loop, std::filesystem::path path, const AudioFormat& format,
               OnFrames on_frames);

    /// Why it cannot be read, as a clause; or empty.
    [[nodiscard]] const std::string& problem() const noexcept { return problem_; }
    [[nodiscard]] const std::filesystem::path& path() const noexcept { return path_; }
    [[nodiscard]] const AudioFormat& format() const noexcept { return format_; }

private:
    void check();
    void open();
    void watch();
    void read();

    EventLoop& loop_;
    std::filesystem::path path_;
    AudioFormat format_;
    std::size_t frame_bytes_;
    std::size_t piece_bytes_;  // that is read at once
    std::unique_ptr<Decoder> decoder_;
    OnFrames on_frames_;
    Fd fifo_;
    std::optional<Watch> watch_;
    Bytes bytes_;  // less than a frame, between reads
    std::vector<Frame> frames_;
    bool has_read_ = false;  // since it was opened
    std::string problem_;
    Timer resume_;
    Timer check_;
};

}  // namespace sendspind
