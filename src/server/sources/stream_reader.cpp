#include "server/sources/stream_reader.hpp"

#include <algorithm>
#include <fstream>
#include <numeric>

#include "base/error.hpp"
#include "base/size.hpp"

namespace sendspind {
namespace {

constexpr std::string_view kOggMark = "OggS";
// Places in the header of an Ogg page.
constexpr std::size_t kOggFlags = 5;
constexpr std::size_t kOggSerial = 14;
constexpr std::size_t kOggHeaderBytes = 27;
constexpr std::size_t kLongestOggPage = 65'307;

constexpr Duration kPatience = 10s;
/// A longer wait is an outage, for which the byte stream has its own limits.
constexpr Duration kLongestCountedWait = 3s;
/// In bytes a second. Tags and pictures that come at least this fast may take their time.
constexpr int kSlowestHeader = 64'000;

class FileBytes final : public ByteStream {
public:
    explicit FileBytes(const std::string& path) : file_{path, std::ios::binary} {}

    bool read(std::string& out) override {
        std::array<char, 16384> piece{};
        file_.read(piece.data(), piece.size());
        out.append(piece.data(), to_size(file_.gcount()));
        return file_.gcount() > 0;
    }

private:
    std::ifstream file_;
};

/// Each link has a serial number of its own. Some programs give all the same one, but a long
/// look for that would slow every start.
bool is_ogg_chain(const std::string& path) {
    constexpr std::streamoff kSearchedWhole = 16 << 20;
    std::ifstream file{path, std::ios::binary};
    std::string first(kOggHeaderBytes, '\0');
    if (!file.read(first.data(), std::ssize(first)) || !first.starts_with(kOggMark)) return false;
    const std::streamoff size = file.seekg(0, std::ios::end).tellg();
    const std::streamoff wanted = size <= kSearchedWhole ? size : std::streamoff{kLongestOggPage};
    std::string tail(to_size(wanted), '\0');
    file.seekg(size - wanted).read(tail.data(), std::ssize(tail));
    using namespace std::string_view_literals;
    if (wanted == size)
        return tail.find("OggS\0\2"sv, tail.find("OggS\0\0"sv)) != std::string::npos;
    const std::size_t last = tail.rfind("OggS\0"sv, tail.size() - kOggHeaderBytes);
    return last != std::string::npos &&
           tail.compare(last + kOggSerial, 4, first, kOggSerial, 4) != 0;
}

}  // namespace

StreamReader::StreamReader(std::unique_ptr<ByteStream> bytes) : bytes_{std::move(bytes)} {
    begin_run();
    describe(run_tags_);
    bytes_->amend(info.tags);
    told_ = info.tags;
    info.rate = std::min(audio_->block().sample_rate, 192'000);
    info.bits = std::max(audio_->bits(), 24);
}

/// Returns whether that many bytes are pending.
bool StreamReader::fill(std::size_t size) {
    while (pending_.size() < size && !ended_) {
        if (patience_ < 0s) throw NoAudio{"what it has sent for {} s has no audio", kPatience / 1s};
        const LocalTime began = LocalClock::now();
        const std::size_t before = pending_.size();
        ended_ = !bytes_->read(pending_);
        patience_ -= std::min<Duration>(LocalClock::now() - began, kLongestCountedWait);
        if (!audio_)
            patience_ += Duration{1s} * to_offset(pending_.size() - before) / kSlowestHeader;
    }
    return pending_.size() >= size;
}

std::size_t StreamReader::next_piece() {
    if (!fill(is_ogg_ ? kOggHeaderBytes : 1) || !is_ogg_) return pending_.size();
    if (!pending_.starts_with(kOggMark))
        return std::min(pending_.find(kOggMark), pending_.size() - kOggMark.size());
    const bool is_first_page = (static_cast<unsigned>(pending_[kOggFlags]) & 2U) != 0;
    if (is_first_page && past_first_pages_) return 0;
    past_first_pages_ = !is_first_page;
    const std::size_t segments = static_cast<std::uint8_t>(pending_[kOggHeaderBytes - 1]);
    if (!fill(kOggHeaderBytes + segments)) return pending_.size();
    const ByteView sizes = as_bytes(pending_).subspan(kOggHeaderBytes, segments);
    const std::size_t page =
        std::accumulate(sizes.begin(), sizes.end(), kOggHeaderBytes + segments);
    return fill(page) ? page : pending_.size();
}

int StreamReader::feed(std::uint8_t* to, int size) {
    if (cleared_ == 0) cleared_ = next_piece();
    const std::size_t given = std::min(cleared_, to_size(size));
    std::copy_n(pending_.begin(), given, to);
    pending_.erase(0, given);
    cleared_ -= given;
    return given > 0 ? static_cast<int>(given) : AVERROR_EOF;
}

std::int64_t StreamReader::seek(std::int64_t offset, int whence) {
    if (whence == AVSEEK_SIZE) return bytes_->size().value_or(-1);
    if (whence != SEEK_SET) return AVERROR(EINVAL);
    forget_pending();
    bytes_->seek(offset);
    return offset;
}

void StreamReader::forget_pending() noexcept {
    pending_.clear();
    cleared_ = 0;
    ended_ = false;
}

bool StreamReader::is_mp4_with_index_last() {
    constexpr std::size_t kAtomHeaderBytes = 8;
    constexpr std::size_t kFurthestAtom = 1 << 20;
    for (std::uint64_t at = 0; at < kFurthestAtom && fill(to_size(at) + kAtomHeaderBytes);) {
        const std::string_view type = std::string_view{pending_}.substr(to_size(at) + 4, 4);
        const std::uint64_t size = read_big_endian(as_bytes(pending_).subspan(to_size(at), 4));
        if ((at == 0 && type != "ftyp") || type == "moov") return false;
        if (type == "mdat") return true;
        at += std::max<std::uint64_t>(size, kAtomHeaderBytes);
    }
    return false;
}

void StreamReader::begin_run() {
    audio_.reset();
    patience_ = kPatience;
    is_ogg_ = fill(kOggMark.size()) && pending_.starts_with(kOggMark);
    past_first_pages_ = false;
    av::Container::Feed bytes{.read = std::bind_front(&StreamReader::feed, this)};
    // Each seek costs a connection, so only a file that cannot be played otherwise may seek.
    if (bytes_->size() && is_mp4_with_index_last())
        bytes.seek = std::bind_front(&StreamReader::seek, this);
    // FFmpeg is slow to believe in MP3 that begins within a frame, unless it has to decide.
    audio_.emplace(std::make_unique<av::Container>(bytes, pending_.starts_with("ID3") ? 0 : 8192));
    held_ = true;
    run_tags_ = {};
    run_tags_.note(audio_->input());
}

bool StreamReader::begin_next_run() {
    for (const LocalTime deadline = LocalClock::now() + ByteStream::kLongestOutage;;) {
        if (!is_ogg_ || pending_.empty() || !audio_) {
            if (!bytes_->restart(deadline)) return false;
            forget_pending();
        }
        try {
            begin_run();
            return true;
        } catch (const NoAudio&) {
            throw;
        } catch (const std::runtime_error&) {
            // A station may hang up again at once, or answer with something that is not audio.
            if (!info.live) throw;
        }
    }
}

bool StreamReader::read(std::vector<WideFrame>& out) {
    out.clear();
    patience_ = kPatience;
    try {
        held_ = held_ || audio_->decode();
    } catch (const NoAudio&) {
        throw;
    } catch (const std::runtime_error&) {
        if (!info.live) throw;
        audio_.reset();
    }
    if (!held_ && !begin_next_run()) return false;
    held_ = false;
    audio_->convert(info.rate, out);
    const std::int64_t dropped = std::min<std::int64_t>(unwanted_, std::ssize(out));
    out.erase(out.begin(), out.begin() + to_offset(dropped));
    unwanted_ -= dropped;

    Track tags = run_tags_.track;
    bytes_->amend(tags);
    if (tags != told_) new_tags = told_ = tags;
    return true;
}

std::unique_ptr<Reader> open_chain_reader(const std::string& path) {
    if (!is_ogg_chain(path)) return nullptr;
    return std::make_unique<StreamReader>(std::make_unique<FileBytes>(path));
}

}  // namespace sendspind
