#include "net/http/web_token.hpp"

#include "crypto/base64.hpp"
#include "crypto/crypto.hpp"

namespace sendspind {

namespace {

constexpr const char* kTokenFile = "web.json";

}  // namespace

WebToken::WebToken(StateFiles& files) : files_{files} {
    files_.load(kTokenFile, [&](Json json) {
        text_ = to_base64url(key_from_base64(json["token"].string(), "token"));
    });
}

const std::string& WebToken::text() {
    if (text_.empty()) renew();
    return text_;
}

void WebToken::renew() {
    text_ = to_base64url(random_key());
    files_.save(kTokenFile, StateFiles::versioned().string("token", text_));
}

}  // namespace sendspind
