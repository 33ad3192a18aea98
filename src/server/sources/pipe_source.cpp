#include <fcntl.h>

#include "base/event/wakeup.hpp"
#include "codec/decoder.hpp"
#include "server/sources/source.hpp"

namespace sendspind {
namespace {

Fd open_fifo(const std::string& path) {
    Fd fifo{open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
    if (!fifo) throw SourceUnreachable{errno};
    return fifo;
}

class PipeSource final : public Source {
public:
    PipeSource(const std::string& path, const AudioFormat& format)
        : pipe_{open_fifo(path)},
          decoder_{make_pcm_decoder(format)},
          frame_bytes_{static_cast<std::size_t>(format.bits / 8) * format.channels} {
        info = {.rate = format.rate, .bits = format.bits, .live = true};
    }

    void skip_to(Frames /*frame*/) override {}

    bool read(std::vector<Frame>& out) override {
        constexpr std::size_t kPiece = 32768;
        // Until a writer has come, a read would give the end. A poll does not.
        pollfd readable{pipe_.get(), POLLIN, 0};
        if (poll(&readable, 1, 200) <= 0) return true;
        const std::size_t held = bytes_.size();
        bytes_.resize(held + kPiece);
        const ssize_t size = ::read(pipe_.get(), &bytes_[held], kPiece);
        if (size < 0 && errno != EAGAIN) check_errno(size, "cannot read it");
        bytes_.resize(held + std::max<ssize_t>(size, 0));

        const std::size_t whole = bytes_.size() - bytes_.size() % frame_bytes_;
        decoder_->decode(ByteView{bytes_}.first(whole), frames_);
        bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<std::ptrdiff_t>(whole));
        out.insert(out.end(), frames_.begin(), frames_.end());
        return size != 0;
    }

private:
    Fd pipe_;
    std::unique_ptr<Decoder> decoder_;
    std::size_t frame_bytes_;
    Bytes bytes_;  // less than a frame, between reads
    std::vector<Frame> frames_;
};

}  // namespace

std::unique_ptr<Source> open_pipe_source(const std::string& path, const AudioFormat& format) {
    return std::make_unique<PipeSource>(path, format);
}

}  // namespace sendspind
