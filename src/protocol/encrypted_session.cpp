#include "protocol/encrypted_session.hpp"

#include <limits>

#include "protocol/base64.hpp"

namespace sendspind {
namespace {

constexpr int kVersion = 1;
constexpr std::size_t kAudioHeaderBytes = 13;

void expect(const Message& message, std::string_view type) {
    if (message.type != type) throw BadInput{"it came where {} was due", type};
}

Key id_of(const Key& psk) {
    return sha256({as_bytes("sendspin-psk-id-v1"), psk});
}

}  // namespace

Key sentinel_psk() {
    return sha256({as_bytes("sendspin-sentinel-psk-v1")});
}

EncryptedSession::EncryptedSession(Wire& wire, ClientInfo info, const KeyPair& identity,
                                   Cipher cipher, bool unpaired_access)
    : Session{wire, std::move(info)},
      identity_{identity},
      cipher_{cipher},
      unpaired_access_{unpaired_access} {}

void EncryptedSession::start() {
    const std::string init =
        write_message("client/init", JsonObject{}
                                         .string("client_id", to_base64url(identity_.public_key))
                                         .integer("version", kVersion)
                                         .string("suite", noise::suite_name(cipher_)));
    append(prologue_, as_bytes(init));
    wire_.send(MessageKind::text, as_bytes(init));
}

std::optional<Event> EncryptedSession::receive(MessageKind kind, ByteView message) {
    seems_older_ = false;
    if (!channel_) {
        if (kind != MessageKind::text) throw BadInput{"a binary message came during the handshake"};
        const Message parsed = read_message(parser_, as_text(message));
        read_payload(parsed, [&] { read_cleartext(parsed, message); });
        return std::nullopt;
    }
    if (kind != MessageKind::binary) throw BadInput{"a cleartext message came after the handshake"};
    channel_->receive.decrypt(message, opened_);
    const auto whole = reassembler_.take(opened_);
    return whole ? read_binary(*whole) : std::nullopt;
}

void EncryptedSession::read_cleartext(const Message& message, ByteView raw) {
    if (stage_ == Stage::handshake) {
        expect(message, "noise/handshake");
        answer_handshake(message.payload, prologue_);
        stage_ = Stage::hello;
        return;
    }
    if (message.type == "server/error") {
        throw BadInput{"the server refuses us as {}", quote(message.payload["reason"].string())};
    }
    expect(message, "server/init");
    if (const auto version = message.payload["version"].integer(); version != kVersion) {
        throw BadInput{"version {} is not {}", version, kVersion};
    }
    server_key_ = key_from_base64(message.payload["server_id"].string(), "server_id");
    server_.id = to_base64url(server_key_);
    append(prologue_, raw);
    stage_ = Stage::handshake;
}

void EncryptedSession::answer_handshake(Json payload, ByteView prologue) {
    const bool first = !channel_;
    noise::Handshake handshake{noise::Role::responder, cipher_, identity_, server_key_, prologue};
    const Bytes inner = handshake.read_first(from_base64(payload["data"].string(), "data"));

    JsonParser inner_parser;
    const Json wanted = inner_parser.parse(as_text(inner));
    const Key psk_id = key_from_base64(wanted["psk_id"].string(), "psk_id");
    if (first && !wanted.has("psk_category")) {
        seems_older_ = true;
        throw BadInput{"the server speaks an early draft of the encrypted protocol"};
    }
    const auto category = wanted["psk_category"].string();
    if (category != "sn" && category != "pr" && category != "lt") {
        throw BadInput{"psk_category {} is unknown", quote(category)};
    }
    // In the first handshake, the sentinel stands in for any key that we lack.
    const Key psk = sentinel_psk();
    if (!first && (category != "sn" || psk_id != id_of(psk))) {
        throw BadInput{"the server asks for a key that we do not hold"};
    }
    send("noise/handshake",
         JsonObject{}.string("data", to_base64url(handshake.write_second(as_bytes("{}"), psk))));
    channel_ = handshake.finish();
}

std::optional<Event> EncryptedSession::read_binary(ByteView message) {
    if (message[0] == kJsonId) {
        const Message parsed = read_message(parser_, as_text(message.subspan(1)));
        return read_payload(parsed, [&] { return read_json(parsed); });
    }
    if (!active()) throw BadInput{"binary data came before server/activate"};
    if (message[0] != kAudioId) return std::nullopt;

    auto audio = read_audio(message, kAudioHeaderBytes);
    if (!audio) return std::nullopt;
    const std::uint64_t ahead = read_big_endian(message.subspan(9, 4));
    if (ahead != 0 && ahead != std::numeric_limits<std::uint32_t>::max()) {
        audio->sent = audio->due - std::chrono::microseconds{static_cast<std::int64_t>(ahead)};
    }
    return *audio;
}

std::optional<Event> EncryptedSession::read_json(const Message& message) {
    if (stage_ == Stage::hello) {
        expect(message, "server/hello");
        answer_hello(message.payload);
        return std::nullopt;
    }
    if (message.type == "noise/handshake") {
        answer_handshake(message.payload, Key{channel_->hash});
        stage_ = Stage::activation;
        return std::nullopt;
    }
    if (stage_ == Stage::activation) expect(message, "server/activate");
    if (message.type == "server/activate") return read_activation(message.payload);
    if (message.type == "server/hello" || message.type == "server/init") {
        throw BadInput{"it came a second time"};
    }
    return read_common(message);
}

void EncryptedSession::answer_hello(Json payload) {
    server_.name = truncate_utf8(payload["name"].string(), kLongestName);
    send("client/hello",
         write_hello(info_)
             .object("player@v1_support", write_player_support(info_))
             .object("supported_pair_methods", JsonObject{}.object("pairing_psk", {}))
             .object("unpaired_access", JsonObject{}.boolean("enabled", unpaired_access_)));
    stage_ = Stage::activation;
}

std::optional<Event> EncryptedSession::read_activation(Json payload) {
    constexpr PskCategory kPsk = PskCategory::sentinel;
    const Activities activities{.playback = lists(payload["activities"], "playback"),
                                .pairing = lists(payload["activities"], "pairing")};
    const auto roles = payload.find("active_roles");
    const bool player = roles ? lists(*roles, kPlayerRole) : activation_.player;

    const Verdict verdict =
        judge_activation(kPsk, unpaired_access_, activities, roles && !roles->array().empty());
    if (verdict != Verdict::admissible) {
        const auto reason = verdict == Verdict::pairing_required ? Goodbye::pairing_required
                                                                 : Goodbye::unauthorized;
        send_goodbye(reason);
        throw BadInput{"refused as {}", name_of(reason)};
    }
    stage_ = Stage::active;
    if (activities.pairing) {
        // The one method that we list needs the pairing key, and this connection has the sentinel.
        send("pair/abort", JsonObject{}.string("reason", "method_not_supported"));
        return std::nullopt;
    }
    return activate(activities, player && playback_capable(kPsk, unpaired_access_, activities));
}

void EncryptedSession::send_state(const PlayerState& state) {
    const JsonObject player =
        write_player_state(state)
            .integer("output_delay_ms", state.output_delay_ms)
            .strings("supported_commands", {"volume", "mute", "set_output_delay"});
    send("client/state", JsonObject{}.boolean("available", true).object("player", player));
}

void EncryptedSession::send_goodbye(Goodbye reason) {
    if (channel_) send("client/goodbye", JsonObject{}.string("reason", name_of(reason)));
}

// Nothing that a player sends is long enough to need fragments.
void EncryptedSession::send(std::string_view type, const JsonObject& payload) {
    const std::string text = write_message(type, payload);
    if (!channel_) {
        wire_.send(MessageKind::text, as_bytes(text));
        return;
    }
    channel_->send.encrypt(as_bytes(static_cast<char>(kJsonId) + text), sealed_);
    wire_.send(MessageKind::binary, sealed_);
}

}  // namespace sendspind
