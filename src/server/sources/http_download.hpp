#pragma once

#include <curl/curl.h>

#include <map>
#include <string>

#include "server/sources/source.hpp"

namespace sendspind {

/// One request over HTTP or HTTPS, whose body is read as it is wanted. It follows redirections, to
/// no other protocol. Everything blocks, and throws SourceUnreachable. One thread at a time.
class HttpDownload : NonMovable {
public:
    /// Waits for the first of the body, from byte `from` on. `abandoned` must outlive it.
    HttpDownload(const std::string& url, std::int64_t from, const Abandoned& abandoned);
    ~HttpDownload();

    /// Appends at least one byte. False at the end.
    bool read(std::string& out);
    /// By its name in lower case. Empty if there is none.
    [[nodiscard]] std::string header(const std::string& name) const;

private:
    static std::size_t on_header(char* line, std::size_t one, std::size_t size, void* self);
    static std::size_t on_body(char* bytes, std::size_t one, std::size_t size, void* self);
    void set_options(const std::string& url, std::int64_t from);
    void wait();

    const Abandoned& abandoned_;
    Handle<curl_slist, curl_slist_free_all> request_headers_;
    Handle<curl_slist, curl_slist_free_all> status_aliases_;
    Handle<CURLM, curl_multi_cleanup> multi_;
    Handle<CURL, curl_easy_cleanup> easy_;
    std::array<char, CURL_ERROR_SIZE> error_{};
    std::map<std::string, std::string> headers_;
    std::size_t header_bytes_ = 0;
    std::string body_;  // that has not been read
    std::optional<CURLcode> result_;
};

}  // namespace sendspind
