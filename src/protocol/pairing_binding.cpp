#include "protocol/pairing_binding.hpp"

#include "protocol/pairing_codes.hpp"

namespace sendspind {

Bytes PairingBinding::session_id(unsigned round) const {
    Bytes id;
    append(id, as_bytes("sendspin-pair-pake-v1"));
    append(id, handshake_hash);
    id.resize(id.size() + 8);
    write_big_endian(std::span{id}.last(8), std::uint64_t{index} << 32U | round);
    return id;
}

std::string PairingBinding::code(PairMethod method, const Key& server_nonce,
                                 const Key& client_nonce) const {
    const Key digest = sha256(
        {as_bytes("sendspin-pairing-code-derive-v1"), handshake_hash, server_nonce, client_nonce});
    if (method == PairMethod::dynamic_qr) return std::string{as_text(digest).substr(0, 24)};
    return decimal_digits(digest, 6);
}

Aead PairingBinding::wrapping(std::string_view label, unsigned round, const Cpace& cpace) const {
    return {cipher, sha256({as_bytes(label), session_id(round), cpace.session_key()})};
}

Key commitment_to(const Key& nonce) {
    return sha256({as_bytes("sendspin-pair-commit-v1"), nonce});
}

}  // namespace sendspind
