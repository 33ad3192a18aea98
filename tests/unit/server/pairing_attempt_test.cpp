#include "server/clients/pairing_attempt.hpp"

#include <doctest/doctest.h>

#include "base/error.hpp"
#include "crypto/base64.hpp"
#include "protocol/keyring.hpp"

namespace sendspind {
namespace {

/// The second attempt on its connection.
struct TokenAttempt {
    void receive(std::string_view type, const JsonObject& payload) {
        const std::string text =
            JsonObject{}.string("type", type).object("payload", payload).text();
        attempt.receive(read_message(parser, text));
    }
    void init(int index) {
        receive("client/pair-init", JsonObject{}.integer("pairing_index", index));
    }
    void finalize(const Key& psk) {
        receive("client/pair-finalize", JsonObject{}.string("long_term_psk", to_base64url(psk)));
    }

    JsonParser parser;
    PairingAttempt attempt{PairMethod::token,
                           {Cipher::aes_gcm, {}, 2},
                           [](std::string_view /*type*/, const JsonObject& /*payload*/) {},
                           ""};
};

TEST_CASE_FIXTURE(TokenAttempt,
                  "an earlier attempt's messages are ignored, and a later one's refused") {
    init(1);
    finalize(random_key());
    CHECK(attempt.progress() == PairingAttempt::Progress::waiting);
    CHECK_THROWS_AS(init(3), BadInput);
    init(2);
    finalize(random_key());
    CHECK(attempt.progress() == PairingAttempt::Progress::paired);
}

TEST_CASE_FIXTURE(TokenAttempt, "the sentinel is refused as a long-term key") {
    init(2);
    CHECK_THROWS_AS(finalize(sentinel_psk()), BadInput);
    CHECK(attempt.progress() != PairingAttempt::Progress::paired);
}

}  // namespace
}  // namespace sendspind
