#include <algorithm>
#include <thread>

#include "base/error.hpp"
#include "base/event/backoff.hpp"
#include "base/log.hpp"
#include "base/size.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"
#include "server/library/playlist.hpp"
#include "server/sources/http_download.hpp"
#include "server/sources/stream_reader.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMaxRemotePlaylist = 256 << 10;

/// What comes from a URL: a station, which has no end, or a file, which has a length.
class UrlBytes final : public ByteStream {
public:
    UrlBytes(const std::string& url, const Abandoned& abandoned)
        : url_{url}, name_{without_secrets(url)}, abandoned_{abandoned} {
        connect();
        const auto length = parse_integer(download_->header("content-length"));
        // Some stations state a length that they never reach.
        is_station_ = !length || *length >= INT32_MAX || interval_ > 0 ||
                      !download_->header("icy-name").empty();
        if (!is_station_ && download_->header("accept-ranges") == "bytes") size_ = length;
    }

    [[nodiscard]] bool is_station() const noexcept { return is_station_; }

    bool read(std::string& out) override { return take_audio(out) || receive(); }

    bool restart(LocalTime deadline) override {
        // A file of no stated length has ended if its last chunk has come.
        const bool is_whole = ended_cleanly_ && interval_ == 0 && station_.empty() &&
                              download_->header("transfer-encoding") == "chunked";
        if (!is_station_ || is_whole) return false;
        reconnect("it has hung up", deadline);
        return true;
    }

    [[nodiscard]] std::optional<std::int64_t> size() const override { return size_; }

    void seek(std::int64_t offset) override {
        raw_.clear();
        received_ = offset;
        try {
            if (offset < size_) open(opened_url_);
        } catch (const SourceUnreachable& error) {
            reconnect(error.what(), LocalClock::now() + kLongestOutage);
        }
    }

    void amend(Track& tags) const override {
        constexpr std::string_view kBetween = " - ";
        if (!title_.empty()) {
            const std::size_t dash = title_.find(kBetween);
            tags.title = dash != std::string::npos ? title_.substr(dash + kBetween.size()) : title_;
            tags.artist = dash != std::string::npos ? title_.substr(0, dash) : "";
        }
        if (tags.album.empty()) tags.album = station_;
    }

private:
    /// Many a station's address gives a playlist, of other addresses for the same programme.
    void connect() {
        open(url_);
        const std::string type = lower_case(download_->header("content-type"));
        const auto is = [&](const char* kind) { return type.find(kind) != std::string::npos; };
        if (is("html")) throw std::runtime_error{"it is a web page, and not a stream"};
        if (!is("mpegurl") && !is("scpls") && !is("xspf") && !is_playlist_name(name_)) return;
        for (const LocalTime deadline = LocalClock::now() + 10s; download_->read(raw_);) {
            if (raw_.size() > kMaxRemotePlaylist)
                throw BadInput{"it is a playlist of over {} KiB", kMaxRemotePlaylist >> 10U};
            if (LocalClock::now() > deadline) throw BadInput{"its playlist comes too slowly"};
        }
        std::string problem = "it is a playlist with no stream in it";
        int tries = 0;
        for (const PlaylistEntry& entry : parse_playlist(raw_)) {
            if (!is_url(entry.location) || ++tries > 5) continue;
            try {
                return open(entry.location);
            } catch (const SourceUnreachable& error) {
                problem = error.what();
            }
        }
        throw std::runtime_error{problem};
    }

    void open(const std::string& url) {
        download_.emplace(url, is_station_ ? 0 : received_, abandoned_);
        opened_url_ = url;
        if (is_station_) raw_.clear();
        interval_ = to_size(std::clamp<std::int64_t>(
            parse_integer(download_->header("icy-metaint")).value_or(0), 0, INT32_MAX));
        until_title_ = interval_;
        station_ = truncate_utf8(to_utf8(download_->header("icy-name")), 200);
        connected_at_ = LocalClock::now();
    }

    void reconnect(std::string cause, LocalTime deadline) {
        if (LocalClock::now() - connected_at_ > 10s) backoff_.reset();
        if (!abandoned_) outages_.warning("connecting to {} again: {}", quote(name_), cause);
        for (int failures = 0;;) {
            for (Duration left = backoff_.next(); left > 0s && !abandoned_; left -= 50ms)
                std::this_thread::sleep_for(50ms);
            if (abandoned_ || LocalClock::now() > deadline) throw std::runtime_error{cause};
            try {
                return is_station_ ? connect() : open(opened_url_);
            } catch (const std::runtime_error& error) {
                cause = error.what();
                if (!is_station_ && ++failures == 5) throw;
            }
        }
    }

    /// Into raw_. A file goes on where it broke off.
    bool receive() {
        if (size_ && received_ >= *size_) return false;
        const LocalTime deadline = LocalClock::now() + kLongestOutage;
        for (const std::size_t before = raw_.size();;) {
            try {
                const bool more = download_->read(raw_);
                received_ += to_offset(raw_.size() - before);
                ended_cleanly_ = !more;
                return more;
            } catch (const SourceUnreachable& error) {
                if (is_station_) return false;
                reconnect(error.what(), deadline);
            }
        }
    }

    /// From raw_. After each interval of audio comes a byte, and 16 times that many of text.
    bool take_audio(std::string& out) {
        if (raw_.empty()) return false;
        if (interval_ > 0 && until_title_ == 0) {
            const std::size_t size = 1 + std::size_t{16} * static_cast<std::uint8_t>(raw_[0]);
            if (raw_.size() < size) return false;
            read_title(std::string_view{raw_}.substr(1, size - 1));
            raw_.erase(0, size);
            until_title_ = interval_;
            return true;
        }
        const std::size_t size = interval_ > 0 ? std::min(until_title_, raw_.size()) : raw_.size();
        out.append(raw_, 0, size);
        raw_.erase(0, size);
        until_title_ -= std::min(size, until_title_);
        return true;
    }

    void read_title(std::string_view text) {
        constexpr std::string_view kKey = "StreamTitle='";
        const std::size_t at = text.find(kKey);
        if (at == std::string_view::npos) return;
        text.remove_prefix(at + kKey.size());
        text = text.substr(0, std::min(text.find("';"), text.find('\0')));
        title_ = truncate_utf8(to_utf8(trimmed(text)), 1000);
    }

    std::string url_;
    std::string opened_url_;  // which a playlist there may have given
    std::string name_;
    const Abandoned& abandoned_;
    std::optional<HttpDownload> download_;
    bool is_station_ = true;
    bool ended_cleanly_ = false;
    std::optional<std::int64_t> size_;  // of a file that may be asked for in parts
    std::int64_t received_ = 0;
    std::string raw_;
    std::size_t interval_ = 0;  // bytes of audio between titles, or 0
    std::size_t until_title_ = 0;
    std::string title_;
    std::string station_;
    LocalTime connected_at_;
    Backoff backoff_{250ms, 8s};
    log::Limiter outages_{3, 1min};
};

}  // namespace

std::unique_ptr<Reader> open_url_reader(const std::string& url, const Abandoned& abandoned) {
    auto bytes = std::make_unique<UrlBytes>(url, abandoned);
    const bool is_station = bytes->is_station();
    auto reader = std::make_unique<StreamReader>(std::move(bytes));
    reader->info.live = is_station;
    return reader;
}

}  // namespace sendspind
