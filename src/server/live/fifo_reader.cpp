#include "server/live/fifo_reader.hpp"

#include <bit>

#include <fcntl.h>
#include <grp.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <utility>

#include "base/error.hpp"
#include "base/system/file.hpp"

namespace sendspind {
namespace {

constexpr Duration kFifoCheckInterval = 1s;

/// Those who may control the server may write to it too.
Fd make_shared_fifo(const std::filesystem::path& path) {
    make_folder(absolute(path).parent_path(), 0755);
    Fd fifo = make_fifo(path);
    group entry{};
    group* audio = nullptr;
    std::array<char, 4096> space{};
    getgrnam_r("audio", &entry, space.data(), space.size(), &audio);
    if (audio != nullptr && fchown(fifo.get(), static_cast<uid_t>(-1), audio->gr_gid) == 0)
        fchmod(fifo.get(), 0620);
    return fifo;
}

}  // namespace

FifoReader::FifoReader(EventLoop& loop, std::filesystem::path path, const AudioFormat& format,
                       OnFrames on_frames)
    : loop_{loop},
      path_{std::move(path)},
      format_{format},
      frame_bytes_{static_cast<std::size_t>(format.bits / 8) * format.channels},
      piece_bytes_{frame_bytes_ * (format.rate / 50)},
      decoder_{make_pcm_decoder(format)},
      on_frames_{std::move(on_frames)},
      resume_{loop, [this] { watch(); }},
      check_{loop, [this] { check(); }} {
    check();
}

void FifoReader::check() {
    check_.start(kFifoCheckInterval);
    struct stat named {};
    struct stat held {};
    if (fifo_ && stat(path_.c_str(), &named) == 0 && fstat(fifo_.get(), &held) == 0 &&
        named.st_ino == held.st_ino && named.st_dev == held.st_dev)
        return;
    open();
}

/// The new descriptor is there before the old one goes, so a writer never finds no reader.
void FifoReader::open() {
    watch_.reset();
    resume_.stop();
    bytes_.clear();
    try {
        std::error_code unknown;
        if (!exists(path_, unknown)) fifo_ = make_shared_fifo(path_);
        if (!is_fifo(path_, unknown)) throw std::runtime_error{"it is not a FIFO"};
        fifo_ = Fd{check_errno(::open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC),
                               "it cannot be opened")};
    } catch (const std::runtime_error& error) {
        fifo_ = {};
        // The web shows it, so it must name no path.
        const auto* refusal = dynamic_cast<const std::system_error*>(&error);
        const std::string problem =
            refusal != nullptr ? "it cannot be opened: " + refusal->code().message() : error.what();
        if (problem_ != problem)
            log::warning("{}: {}; will keep trying", path_.string(), error.what());
        problem_ = problem;
        return;
    }
    problem_.clear();
    // For a writer that is kept waiting, all that it holds is latency. This is at most 100 ms.
    fcntl(fifo_.get(), F_SETPIPE_SZ, static_cast<int>(std::bit_floor(5 * piece_bytes_)));
    watch();
}

void FifoReader::watch() {
    watch_.emplace(loop_, fifo_.get(), EPOLLIN, [this](unsigned) { read(); });
}

void FifoReader::read() {
    const std::size_t held = bytes_.size();
    bytes_.resize(piece_bytes_);
    const ssize_t size = ::read(fifo_.get(), &bytes_[held], piece_bytes_ - held);
    bytes_.resize(held + std::max<ssize_t>(size, 0));
    // The writer has closed it. Until the next one comes, this descriptor would be ready for ever.
    if (size == 0) {
        const bool was_idle = !std::exchange(has_read_, false);
        open();
        // So is any descriptor of a shell's pipe, which has no name for a new writer to open.
        if (was_idle && watch_) resume_.start(50ms);
        if (was_idle) watch_.reset();
        return;
    }
    has_read_ = true;

    const std::size_t whole = bytes_.size() - bytes_.size() % frame_bytes_;
    if (whole == 0) return;
    decoder_->decode(ByteView{bytes_}.first(whole), frames_);
    bytes_.erase(bytes_.begin(), bytes_.begin() + static_cast<std::ptrdiff_t>(whole));
    const LocalTime again = on_frames_(frames_);
    if (again <= LocalClock::now()) return;
    resume_.start(again);
    watch_.reset();
}

}  // namespace sendspind
