#include "server/sources/http_download.hpp"

#include <utility>
#include "base/system/environment.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

constexpr Duration kLongestSilence = 10s;
constexpr std::size_t kMaxHeaders = 100;
/// Older versions of libcurl keep all the headers that a server sends.
constexpr std::size_t kMaxHeaderBytes = 256 << 10;

}  // namespace

HttpDownload::HttpDownload(const std::string& url, std::int64_t from, const Abandoned& abandoned)
    : abandoned_{abandoned},
      request_headers_{curl_slist_append(nullptr, "Icy-MetaData: 1")},
      status_aliases_{curl_slist_append(nullptr, "ICY 200 OK")} {
    [[maybe_unused]] static const CURLcode once = curl_global_init(CURL_GLOBAL_DEFAULT);
    multi_.reset(curl_multi_init());
    easy_.reset(curl_easy_init());
    if (!multi_ || !easy_) throw SourceUnreachable{ENOMEM};
    set_options(url, from);
    curl_multi_add_handle(multi_.get(), easy_.get());
    wait();
}

HttpDownload::~HttpDownload() {
    curl_multi_remove_handle(multi_.get(), easy_.get());
}

void HttpDownload::set_options(const std::string& url, std::int64_t from) {
    CURL* easy = easy_.get();
    curl_easy_setopt(easy, CURLOPT_URL, url.c_str());
    if (curl_easy_setopt(easy, CURLOPT_PROTOCOLS_STR, "http,https") != CURLE_OK)
        throw SourceUnreachable{"libcurl cannot be kept to HTTP"};
    curl_easy_setopt(easy, CURLOPT_FOLLOWLOCATION, 1L);
    curl_easy_setopt(easy, CURLOPT_MAXREDIRS, 5L);
    curl_easy_setopt(easy, CURLOPT_FAILONERROR, 1L);
    curl_easy_setopt(easy, CURLOPT_NOSIGNAL, 1L);
    // With HTTP/2, libcurl would hold whatever a server sends faster than it is played.
    curl_easy_setopt(easy, CURLOPT_HTTP_VERSION, long{CURL_HTTP_VERSION_1_1});
    curl_easy_setopt(easy, CURLOPT_USERAGENT, "sendspind/" SENDSPIND_VERSION);
    curl_easy_setopt(easy, CURLOPT_HTTPHEADER, request_headers_.get());
    curl_easy_setopt(easy, CURLOPT_HTTP200ALIASES, status_aliases_.get());
    curl_easy_setopt(easy, CURLOPT_RESUME_FROM_LARGE, curl_off_t{from});
    curl_easy_setopt(easy, CURLOPT_ERRORBUFFER, error_.data());
    curl_easy_setopt(easy, CURLOPT_HEADERFUNCTION, on_header);
    curl_easy_setopt(easy, CURLOPT_HEADERDATA, this);
    curl_easy_setopt(easy, CURLOPT_WRITEFUNCTION, on_body);
    curl_easy_setopt(easy, CURLOPT_WRITEDATA, this);
    if (const std::string trusted = environment("SSL_CERT_FILE"); !trusted.empty())
        curl_easy_setopt(easy, CURLOPT_CAINFO, trusted.c_str());
}

std::size_t HttpDownload::on_header(char* line, std::size_t /*one*/, std::size_t size, void* self) {
    auto& download = *static_cast<HttpDownload*>(self);
    download.header_bytes_ += size;
    if (download.header_bytes_ > kMaxHeaderBytes) return 0;
    auto& headers = download.headers_;
    const std::string_view text{line, size};
    const std::size_t colon = text.find(':');
    if (text.starts_with("HTTP/")) headers.clear();  // those of a redirection
    if (colon != std::string_view::npos && headers.size() < kMaxHeaders)
        headers[lower_case(text.substr(0, colon))] = trimmed(text.substr(colon + 1));
    return size;
}

std::size_t HttpDownload::on_body(char* bytes, std::size_t /*one*/, std::size_t size, void* self) {
    static_cast<HttpDownload*>(self)->body_.append(bytes, size);
    return size;
}

void HttpDownload::wait() {
    constexpr int kPollMs = 100;
    for (const LocalTime deadline = LocalClock::now() + kLongestSilence;
         body_.empty() && !result_;) {
        if (abandoned_) throw SourceUnreachable{ECANCELED};
        if (LocalClock::now() > deadline)
            throw SourceUnreachable{fmt::format("nothing has come for {} s", kLongestSilence / 1s)};
        int count = 0;
        curl_multi_perform(multi_.get(), &count);
        if (const CURLMsg* done = curl_multi_info_read(multi_.get(), &count))
            result_ = done->data.result;
        if (body_.empty() && !result_) curl_multi_poll(multi_.get(), nullptr, 0, kPollMs, nullptr);
    }
    if (header_bytes_ > kMaxHeaderBytes) throw SourceUnreachable{"its headers are too long"};
    if (body_.empty() && result_ != CURLE_OK)
        throw SourceUnreachable{printable(
            without_secrets(error_[0] != 0 ? error_.data() : curl_easy_strerror(*result_)))};
}

bool HttpDownload::read(std::string& out) {
    wait();
    out += body_;
    return !std::exchange(body_, {}).empty();
}

std::string HttpDownload::header(const std::string& name) const {
    const auto found = headers_.find(name);
    return found != headers_.end() ? found->second : "";
}

}  // namespace sendspind
