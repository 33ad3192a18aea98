#include "protocol/server_session.hpp"

#include <algorithm>
#include "crypto/base64.hpp"
#include "protocol/keyring.hpp"

namespace sendspind {
namespace {

/// Players that have no encryption make their ids of host names and UUIDs.
bool looks_like_key(std::string_view id) noexcept {
    constexpr std::size_t kKeyInBase64 = 43;
    const auto is_capital = [](char c) { return c >= 'A' && c <= 'Z'; };
    return id.size() == kKeyInBase64 && std::ranges::count_if(id, is_capital) >= 3;
}

}  // namespace

std::optional<ServerSession::Received> ServerSession::receive(MessageKind kind, ByteView bytes) {
    if (bytes.size() > max_message_) throw BadInput{"a message is over {} bytes", max_message_};
    if ((kind == MessageKind::binary) != channel_.has_value() && !client_id_.empty())
        throw BadInput{"a {} message came at the wrong time", channel_ ? "cleartext" : "binary"};
    if (plaintext_) return read_message(parser_, as_text(bytes));
    if (client_id_.empty()) return read_init(kind == MessageKind::text ? bytes : ByteView{});
    const bool first = !channel_;
    if (!first) {
        channel_->receive.decrypt(bytes, opened_);
        const auto whole = reassembler_.take(opened_);
        if (!whole) return std::nullopt;
        if ((*whole)[0] != kJsonId) return *whole;
        if (whole->size() > kMaxMessage) throw BadInput{"a message is over {} bytes", kMaxMessage};
        bytes = whole->subspan(1);
    }
    const Message message = read_message(parser_, as_text(bytes));
    if (message.type != "noise/handshake") {
        if (first) throw BadInput{"{} came where noise/handshake was due", quote(message.type)};
        return message;
    }
    if (!handshake_) throw BadInput{"noise/handshake came unasked"};
    finish_handshake(message.payload);
    if (!first) return message;
    const JsonObject codecs = JsonObject{}.strings("supported_codecs", {"flac", "pcm", "opus"});
    send("server/hello", JsonObject{}.string("name", name_).object("source@v1_support", codecs));
    return std::nullopt;
}

std::optional<Message> ServerSession::read_init(ByteView bytes) {
    const char* reason = "malformed";
    try {
        const Message init = read_message(parser_, as_text(bytes));
        if (init.type == "client/hello") {
            const std::string_view id = init.payload["client_id"].string();
            // A player that took us for an old server tries encryption again when we hang up.
            if (looks_like_key(id)) throw BadInput{"it has a key, but has come in plaintext"};
            client_id_ = to_base64url(sha256({as_bytes("plaintext:"), as_bytes(id)}));
            plaintext_ = true;
            return init;
        }
        if (init.type != "client/init") throw BadInput{"{} came first", quote(init.type)};
        if (const auto version = init.payload["version"].integer(); version != 1) {
            reason = "unsupported_version";
            throw BadInput{"version {} is not 1", version};
        }
        const auto suite = init.payload["suite"].string();
        cipher_ =
            suite == noise::suite_name(Cipher::aes_gcm) ? Cipher::aes_gcm : Cipher::chacha_poly;
        if (suite != noise::suite_name(cipher_)) {
            reason = "unsupported_suite";
            throw BadInput{"the suite {} is not known", quote(suite)};
        }
        client_key_ = key_from_base64(init.payload["client_id"].string(), "client_id");
    } catch (const BadInput&) {
        send("server/error", JsonObject{}.string("reason", reason));
        throw;
    }
    client_id_ = to_base64url(client_key_);
    const std::string ours = write_message(
        "server/init",
        JsonObject{}.string("server_id", to_base64url(identity_.public_key)).integer("version", 1));
    wire_.send(MessageKind::text, as_bytes(ours));
    const auto psk = find_psk_(client_id_);
    begin_handshake(as_bytes(std::string{as_text(bytes)} + ours),
                    psk ? PskCategory::long_term : PskCategory::sentinel,
                    psk.value_or(sentinel_psk()));
    return std::nullopt;
}

void ServerSession::rekey(PskCategory category, const Key& psk) {
    begin_handshake(channel_->hash, category, psk);
}

void ServerSession::begin_handshake(ByteView prologue, PskCategory category, const Key& psk) {
    const char* code = category == PskCategory::pairing ? "pr" : "sn";
    if (category == PskCategory::long_term) code = "lt";
    category_ = category;
    psk_ = psk;
    handshake_.emplace(noise::Role::initiator, cipher_, identity_, client_key_, prologue);
    const std::string wanted = JsonObject{}
                                   .string("psk_id", to_base64url(psk_id(psk)))
                                   .string("psk_category", code)
                                   .text();
    send("noise/handshake",
         JsonObject{}.string("data", to_base64url(handshake_->write_first(as_bytes(wanted)))));
}

void ServerSession::finish_handshake(Json payload) {
    const Bytes second = from_base64(payload["data"].string(), "data");
    noise::Handshake attempt = *handshake_;
    try {
        attempt.read_second(second, psk_);
    } catch (const BadInput&) {
        // A player that has lost its pairing answers the first handshake with the sentinel.
        if (channel_ || category_ == PskCategory::sentinel) throw;
        attempt = *handshake_;
        attempt.read_second(second, sentinel_psk());
        category_ = PskCategory::sentinel;
    }
    channel_ = attempt.finish();
    handshake_.reset();
}

void ServerSession::send(std::string_view type, const JsonObject& payload) {
    const std::string text = write_message(type, payload);
    if (!channel_) return wire_.send(MessageKind::text, as_bytes(text));
    send(std::array<std::uint8_t, 1>{kJsonId}, as_bytes(text));
}

void ServerSession::send(ByteView header, ByteView body) {
    constexpr std::size_t kMaxSealed = 65535 - 16;
    if (!plaintext_ && header.size() + body.size() <= kMaxSealed) return seal(header, body);
    Bytes message{header.begin(), header.end()};
    append(message, body);
    plaintext_ ? wire_.send(MessageKind::binary, message) : send_in_fragments(message);
}

void ServerSession::send_in_fragments(ByteView message) {
    constexpr std::size_t kPart = 65000;
    constexpr std::uint8_t kEarlyMoreId = 2;
    constexpr std::uint8_t kEarlyLastId = 3;
    for (std::size_t done = 0; done < message.size(); done += kPart) {
        const ByteView part = message.subspan(done, std::min(kPart, message.size() - done));
        const bool last = done + part.size() == message.size();
        const auto flags = static_cast<std::uint8_t>((done == 0 ? 2 : 0) + (last ? 1 : 0));
        seal(
            early_fragments ? Bytes{last ? kEarlyLastId : kEarlyMoreId} : Bytes{kFragmentId, flags},
            part);
    }
}

void ServerSession::seal(ByteView header, ByteView body) {
    // Shared by all sessions, which are on one thread: a hundred sets would only fill the cache.
    thread_local Bytes plain;
    thread_local Bytes sealed;
    plain.assign(header.begin(), header.end());
    append(plain, body);
    channel_->send.encrypt(plain, sealed);
    wire_.send(MessageKind::binary, sealed);
}

}  // namespace sendspind
