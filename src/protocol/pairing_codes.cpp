#include "protocol/pairing_codes.hpp"

#include "base/error.hpp"

namespace sendspind {
namespace {

/// Base32, with 9 for 2.
constexpr std::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZ934567";

std::string token_body(ByteView bytes) {
    std::string text;
    unsigned held = 0;
    unsigned bits = 0;
    for (const std::uint8_t byte : bytes) {
        held = held << 8U | byte;
        for (bits += 8; bits >= 5; bits -= 5) text += kAlphabet[held >> (bits - 5) & 31U];
    }
    if (bits > 0) text += kAlphabet[held << (5 - bits) & 31U];
    return text;
}

}  // namespace

std::string pairing_token(const Key& client_key, const Key& pairing_psk) {
    Bytes payload{client_key.begin(), client_key.end()};
    append(payload, pairing_psk);
    return "SP:0" + token_body(payload);
}

std::string code_token(ByteView code) {
    return "SP:1" + token_body(code);
}

Bytes read_token(std::string_view text, char version, std::size_t size) {
    std::string token;
    for (const unsigned char c : text) {
        if (std::isspace(c) == 0) token += c == '2' ? '9' : static_cast<char>(std::toupper(c));
    }
    if (token.starts_with("SP:")) token.erase(0, 3);
    if (!token.starts_with(version)) throw BadInput{"the token does not begin SP:{}", version};
    Bytes bytes;
    unsigned held = 0;
    unsigned bits = 0;
    for (const char c : token.substr(1)) {
        const std::size_t value = kAlphabet.find(c);
        if (value == std::string_view::npos)
            throw BadInput{"the token has a character that no token has"};
        held = held << 5U | static_cast<unsigned>(value);
        if ((bits += 5) >= 8) bytes.push_back(static_cast<std::uint8_t>(held >> (bits -= 8)));
    }
    if (bytes.size() < size) throw BadInput{"the token is cut short"};
    bytes.resize(size);
    return bytes;
}

std::string decimal_digits(ByteView number, int count) {
    std::uint64_t modulus = 1;
    for (int i = 0; i < count; ++i) modulus *= 10;
    std::uint64_t rest = 0;
    for (const std::uint8_t byte : number) rest = (rest << 8U | byte) % modulus;
    return fmt::format("{:0{}}", rest, count);
}

std::string grouped(const std::string& digits) {
    return digits.substr(0, digits.size() / 2) + '-' + digits.substr(digits.size() / 2);
}

}  // namespace sendspind
