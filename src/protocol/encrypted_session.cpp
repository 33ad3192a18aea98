#include "protocol/encrypted_session.hpp"

#include "crypto/base64.hpp"
#include "protocol/roles/source_messages.hpp"

namespace sendspind {
namespace {

constexpr int kVersion = 1;

void expect(const Message& message, std::string_view type) {
    if (message.type != type) throw BadInput{"it came where {} was due", type};
}

PskCategory read_category(std::string_view code) {
    if (code == "sn") return PskCategory::sentinel;
    if (code == "pr") return PskCategory::pairing;
    if (code == "lt") return PskCategory::long_term;
    throw BadInput{"psk_category {} is unknown", quote(code)};
}

JsonObject write_pair_methods(CodeMethod code) {
    // Both secrets are read from the device itself.
    const JsonObject on_device = JsonObject{}.strings("locations", {"device"});
    JsonObject methods = JsonObject{}.object("pairing_psk", on_device);
    if (code == CodeMethod::fixed) methods.object("static_pairing_code", on_device);
    if (code == CodeMethod::dynamic) {
        // The display is `sendspinctl pair`. A QR code may not be offered without one.
        methods.object("dynamic_pairing_code", JsonObject{}
                                                   .strings("out_channels", {"speaker", "display"})
                                                   .strings("formats", {"digits", "qr_code"}));
    }
    return methods;
}

}  // namespace

EncryptedSession::EncryptedSession(Wire& wire, ClientInfo info, const Keyring& keyring,
                                   Cipher cipher)
    : Session{wire, std::move(info)},
      keyring_{keyring},
      identity_{keyring.identity()},
      cipher_{cipher} {}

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
    age_sign_ = AgeSign::none;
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
    noise::Handshake handshake{noise::Role::responder, cipher_, identity_, server_key_, prologue};
    const Bytes inner = handshake.read_first(from_base64(payload["data"].string(), "data"));

    JsonParser inner_parser;
    const Key psk = choose_psk(inner_parser.parse(as_text(inner)));
    send("noise/handshake",
         JsonObject{}.string("data", to_base64url(handshake.write_second(as_bytes("{}"), psk))));
    channel_ = handshake.finish();
    pairing_.reset();
    pairing_index_ = 0;
}

Key EncryptedSession::choose_psk(Json wanted) {
    const bool first = !channel_;
    const Key id = key_from_base64(wanted["psk_id"].string(), "psk_id");
    if (first && !wanted.has("psk_category")) {
        age_sign_ = AgeSign::early_draft;
        throw BadInput{"the server speaks an early draft of the encrypted protocol"};
    }
    const PskCategory category = read_category(wanted["psk_category"].string());
    if (const auto entry = keyring_.find(category, id)) {
        if (category == PskCategory::long_term && entry->server_id != server_.id) {
            throw BadInput{"the server asks for another server's key"};
        }
        psk_ = category;
        return entry->psk;
    }
    // In the first handshake, the sentinel stands in for any key that we lack.
    if (!first && (category != PskCategory::sentinel || id != psk_id(sentinel_psk()))) {
        throw BadInput{"the server asks for a key that we do not hold"};
    }
    psk_ = PskCategory::sentinel;
    return sentinel_psk();
}

std::optional<Event> EncryptedSession::read_binary(ByteView message) {
    if (message[0] == kJsonId) {
        const Message parsed = read_message(parser_, as_text(message.subspan(1)));
        return read_payload(parsed, [&] { return read_json(parsed); });
    }
    if (!active()) throw BadInput{"binary data came before server/activate"};
    return event::RoleData{message};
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
    if (message.type.starts_with("server/pair-") || message.type == "pair/abort") {
        return read_pairing(message);
    }
    if (message.type == "server/unpair" && paired()) return event::Unpair{};
    return read_common(message);
}

std::optional<Event> EncryptedSession::read_pairing(const Message& message) {
    if (pairing_) return pairing_->receive(message);
    if (pairing_refused_ || message.type == "pair/abort") return std::nullopt;
    throw BadInput{"no pairing is under way"};
}

void EncryptedSession::answer_hello(Json payload) {
    server_.name = truncate_utf8(payload["name"].string(), kLongestName);
    server_.accepts_opus = accepts_opus(payload);
    send("client/hello",
         write_hello(info_)
             .object("supported_pair_methods", write_pair_methods(keyring_.code_method()))
             .object("unpaired_access",
                     JsonObject{}.boolean("enabled", keyring_.unpaired_access())));
    stage_ = Stage::activation;
}

std::optional<Event> EncryptedSession::read_activation(Json payload) {
    const Activities activities{.playback = lists(payload["activities"], "playback"),
                                .pairing = lists(payload["activities"], "pairing")};
    const auto named = payload.find("active_roles");
    const RoleSet roles = named ? read_roles(*named) : activation_.roles;

    const bool access = keyring_.unpaired_access();
    const Verdict verdict =
        judge_activation(psk_, access, activities, named && !named->array().empty());
    if (verdict != Verdict::admissible) {
        // Unpaired access would not make a wrong method admissible.
        const bool pairing_would_help = verdict == Verdict::pairing_required &&
                                        (!activities.pairing || read_method(payload["pairing"]));
        const auto reason = pairing_would_help ? Goodbye::pairing_required : Goodbye::unauthorized;
        send_goodbye(reason);
        throw BadInput{"refused as {}", name_of(reason)};
    }
    stage_ = Stage::active;
    was_active_ = true;
    const bool interrupts = pairing_ && !pairing_->over();
    pairing_.reset();
    pairing_refused_ = false;
    if (activities.pairing) {
        ++pairing_index_;
        const auto method = read_method(payload["pairing"]);
        if (!method) {
            send("pair/abort", JsonObject{}.string("reason", "method_not_supported"));
            pairing_refused_ = true;
            if (interrupts) return event::Pairing{event::Pairing::Kind::cancelled};
            return std::nullopt;
        }
        pairing_.emplace(
            *method, PairingBinding{cipher_, channel_->hash, pairing_index_},
            [this](std::string_view type, const JsonObject& body) { send(type, body); });
    }
    activation_ = {activities, playback_capable(psk_, access, activities) ? roles : RoleSet{}};
    return activation_;
}

/// Nothing unless we offer the method, and the connection's key suits it.
std::optional<PairMethod> EncryptedSession::read_method(Json pairing) const {
    const auto method = pairing["method"].string();
    if (psk_ == PskCategory::pairing) {
        if (method == "pairing_psk") return PairMethod::token;
    } else if (method == "static_pairing_code" && keyring_.code_method() == CodeMethod::fixed) {
        return PairMethod::static_code;
    } else if (method == "dynamic_pairing_code" && keyring_.code_method() == CodeMethod::dynamic) {
        const auto format = pairing["format"].string();
        if (format == "digits") return PairMethod::dynamic_digits;
        if (format == "qr_code") return PairMethod::dynamic_qr;
    }
    return std::nullopt;
}

void EncryptedSession::send_state(JsonObject roles) {
    send("client/state", roles.boolean("available", true));
}

bool EncryptedSession::send_leave() {
    send("client/leave", {});
    return true;
}

void EncryptedSession::write_goodbye(Goodbye reason) {
    if (channel_) send("client/goodbye", JsonObject{}.string("reason", name_of(reason)));
}

// Nothing that a player sends is long enough to need fragments.
void EncryptedSession::send(std::string_view type, const JsonObject& payload) {
    const std::string text = write_message(type, payload);
    if (!channel_) {
        wire_.send(MessageKind::text, as_bytes(text));
        return;
    }
    send_data(as_bytes(static_cast<char>(kJsonId) + text));
}

void EncryptedSession::send_data(ByteView message) {
    channel_->send.encrypt(message, sealed_);
    wire_.send(MessageKind::binary, sealed_);
}

}  // namespace sendspind
