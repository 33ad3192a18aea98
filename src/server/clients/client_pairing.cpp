#include "server/clients/client_pairing.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "crypto/base64.hpp"
#include "protocol/keyring.hpp"
#include "protocol/pairing_codes.hpp"

namespace sendspind {
namespace {

std::string code_for(PairMethod method, std::string text) {
    if (method == PairMethod::dynamic_qr) return std::string{as_text(read_token(text, '1', 24))};
    std::erase_if(text, [](char c) { return c == '-' || c == ' ' || c == '\n'; });
    const std::size_t digits = method == PairMethod::static_code ? 8 : 6;
    if (text.size() != digits || text.find_first_not_of("0123456789") != std::string::npos) {
        throw BadInput{"the code must have {} digits", digits};
    }
    return text;
}

struct PairingRequest {
    PairMethod method;
    Key psk = sentinel_psk();
    std::string static_code;
};

PairingRequest read_request(const ClientProfile& profile, const std::string& client_id,
                            const std::string& method, const std::string& secret) {
    constexpr std::array kMethods{"token", "dynamic", "qr", "static"};
    const auto* found = std::ranges::find(kMethods, method);
    if (found == kMethods.end())
        throw BadInput{"the method {} is not token, dynamic, qr or static", quote(method)};
    if (std::ranges::count(profile.pair_methods, method) == 0)
        throw Refusal{Refusal::Kind::not_supported,
                      "the player does not offer the method " + method};

    PairingRequest request{static_cast<PairMethod>(found - kMethods.begin())};
    if (request.method == PairMethod::token) {
        const Bytes keys = read_token(secret, '0', 2 * request.psk.size());
        if (to_base64url(ByteView{keys}.first(request.psk.size())) != client_id)
            throw BadInput{"the token is another player's"};
        std::copy_n(&keys[request.psk.size()], request.psk.size(), request.psk.begin());
    }
    if (request.method == PairMethod::static_code && !secret.empty())
        request.static_code = code_for(request.method, secret);
    return request;
}

}  // namespace

ClientPairing::ClientPairing(EventLoop& loop, ServerSession& session,
                             std::function<void()> on_timeout)
    : session_{session}, timeout_{loop, [this, on_timeout = std::move(on_timeout)] {
                                      cancel("timed-out");
                                      on_timeout();
                                  }} {}

void ClientPairing::check_request(const ClientProfile& profile, const std::string& client_id,
                                  const std::string& method, const std::string& secret) {
    read_request(profile, client_id, method, secret);
}

void ClientPairing::start(const ClientProfile& profile, const std::string& method,
                          const std::string& secret) {
    const auto [chosen, psk, static_code] =
        read_request(profile, session_.client_id(), method, secret);
    if (session_.category() == PskCategory::long_term)
        throw Refusal{Refusal::Kind::not_supported, "the player is paired already"};
    if (!session_.open())
        throw Refusal{Refusal::Kind::not_supported, "the player is changing its keys: try again"};
    static_code_ = static_code;
    cancel("");
    method_ = chosen;
    timeout_.start(kTimeout);
    const auto category =
        chosen == PairMethod::token ? PskCategory::pairing : PskCategory::sentinel;
    if (session_.category() != category) session_.rekey(category, psk);
}

void ClientPairing::enter(const std::string& code) {
    if (!attempt_ || attempt_->progress() != PairingAttempt::Progress::code_wanted) {
        throw Refusal{Refusal::Kind::not_supported, "no code is wanted now"};
    }
    attempt_->enter(code_for(*method_, code));
}

void ClientPairing::cancel(const char* result) {
    if (attempt_) session_.send("pair/abort", JsonObject{}.string("reason", "user_cancelled"));
    if (method_) end(result);
}

void ClientPairing::end(const char* result) {
    result_ = result;
    note_ = attempt_ ? attempt_->note() : "";
    method_.reset();
    attempt_.reset();
    timeout_.stop();
}

std::optional<JsonObject> ClientPairing::request() const {
    if (!method_) return std::nullopt;
    if (method_ == PairMethod::token) return JsonObject{}.string("method", "pairing_psk");
    if (method_ == PairMethod::static_code)
        return JsonObject{}.string("method", "static_pairing_code");
    return JsonObject{}
        .string("method", "dynamic_pairing_code")
        .string("format", method_ == PairMethod::dynamic_qr ? "qr_code" : "digits");
}

void ClientPairing::on_activated() {
    attempt_.emplace(
        *method_, PairingBinding{session_.cipher(), session_.handshake_hash(), ++activations_},
        [this](std::string_view type, const JsonObject& body) { session_.send(type, body); },
        static_code_);
}

std::optional<Key> ClientPairing::receive(const Message& message) {
    using enum PairingAttempt::Progress;
    if (!attempt_) return std::nullopt;  // it crossed our abort
    attempt_->receive(message);
    if (attempt_->progress() == paired) return attempt_->psk();
    if (attempt_->progress() >= wrong_code)
        end(attempt_->progress() == refused ? "refused" : "wrong-code");
    return std::nullopt;
}

void ClientPairing::finalize(const Key& psk) {
    end("paired");
    session_.send("server/pair-finalize", {});
    session_.rekey(PskCategory::long_term, psk);
}

std::string ClientPairing::status() const {
    constexpr std::array kUnderWay{"waiting", "code-wanted", "checking"};
    if (!method_) return result_;
    // It is still checking while the key is on its way to the disk.
    const auto step = attempt_ ? static_cast<std::size_t>(attempt_->progress()) : 0;
    return kUnderWay.at(std::min(step, kUnderWay.size() - 1));
}

}  // namespace sendspind
