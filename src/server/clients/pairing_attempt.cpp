#include "server/clients/pairing_attempt.hpp"

#include "crypto/base64.hpp"
#include "protocol/keyring.hpp"

namespace sendspind {

void PairingAttempt::receive(const Message& message) {
    constexpr unsigned kMaxRounds = 20;
    const auto& [type, payload] = message;
    if (type == "pair/abort") {
        note_ = truncate_utf8(payload["reason"].string(), kLongestName);
        progress_ = note_ == "pairing_code_mismatch" ? Progress::wrong_code : Progress::refused;
    } else if (step_ == Step::init) {
        // Anything else is left over from an earlier attempt.
        const auto index = payload.find("pairing_index");
        if (!index || index->integer() < binding_.index) return;
        if (index->integer() > binding_.index) throw BadInput{"its pairing_index is ahead of ours"};
        if (type == "client/pair-init") return read_init(payload);
        if (const auto text = payload.find("message")) note_ = truncate_utf8(text->string(), 200);
    } else if (type == "client/pair-auth" && step_ == Step::share) {
        cpace_->receive(key_from_base64(payload["pake_msg_2"].string(), "pake_msg_2"));
        send_("server/pair-confirm", JsonObject{}.string("server_kc", to_base64url(cpace_->tag())));
        step_ = Step::confirm;
    } else if (type == "client/pair-retry" && step_ == Step::confirm && dynamic()) {
        if (round_ == kMaxRounds) return reject();
        begin_round();
        note_ = "the code was wrong";
    } else if (type == "client/pair-confirm" && step_ == Step::confirm) {
        read_confirm(payload);
    } else if (type == "client/pair-finalize" && step_ == Step::finalize) {
        psk_ = cpace_ ? unwrap(kPskWrapLabel, payload, "wrapped_psk")
                      : key_from_base64(payload["long_term_psk"].string(), "long_term_psk");
        if (psk_ == sentinel_psk())
            throw BadInput{"its long-term key is the one that everybody knows"};
        progress_ = Progress::paired;
    } else {
        throw BadInput{"it is out of sequence"};
    }
}

void PairingAttempt::read_init(Json payload) {
    note_.clear();
    if (method_ == PairMethod::token) {
        step_ = Step::finalize;
        return;
    }
    if (dynamic()) commitment_ = key_from_base64(payload["commit_B"].string(), "commit_B");
    begin_round();
    if (!code_.empty()) enter(code_);
}

void PairingAttempt::begin_round() {
    if (++round_ == 1 && dynamic())
        send_("server/pair-init", JsonObject{}.string("nonce_A", to_base64url(nonce_)));
    if (round_ > 1) send_("server/pair-init", {});
    step_ = Step::code;
    progress_ = Progress::code_wanted;
}

void PairingAttempt::enter(std::string code) {
    code_ = std::move(code);
    cpace_.emplace(Cpace::Side::server, as_bytes(code_), binding_.session_id(round_));
    send_("server/pair-auth", JsonObject{}.string("pake_msg_1", to_base64url(cpace_->share())));
    note_.clear();
    step_ = Step::share;
    progress_ = Progress::checking;
}

void PairingAttempt::read_confirm(Json payload) {
    if (!cpace_->confirms(from_base64(payload["client_kc"].string(), "client_kc"))) return reject();
    if (dynamic()) {
        const Key theirs = unwrap(kNonceWrapLabel, payload, "wrapped_nonce_B");
        if (commitment_to(theirs) != commitment_ ||
            binding_.code(method_, nonce_, theirs) != code_) {
            throw BadInput{"the code does not belong to this connection"};
        }
    }
    step_ = Step::finalize;
}

void PairingAttempt::reject() {
    send_("pair/abort", JsonObject{}.string("reason", "pairing_code_mismatch"));
    progress_ = Progress::wrong_code;
}

Key PairingAttempt::unwrap(std::string_view label, Json payload, std::string_view field) const {
    Bytes secret;
    if (!binding_.wrapping(label, round_, *cpace_)
             .open({}, {}, from_base64(payload[field].string(), field), secret) ||
        secret.size() != Key{}.size()) {
        throw BadInput{"{} cannot be unwrapped", field};
    }
    Key key{};
    std::copy(secret.begin(), secret.end(), key.begin());
    return key;
}

}  // namespace sendspind
