#include <any>
#include <deque>

#include "crypto/base64.hpp"
#include "protocol/encrypted_session.hpp"
#include "protocol/plaintext_session.hpp"
#include "protocol/roles/player_messages.hpp"
#include "support/checks.hpp"

namespace sendspind {
namespace {

using namespace std::string_literals;

constexpr const char* kSentinel =
    R"({"psk_id":"GFsV9tLaSQm9HcFWpKsgYQOr7wFTvNUtkmFwuVz3zoo","psk_category":"sn"})";
constexpr const char* kUnknownKey =
    R"({"psk_id":"AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA","psk_category":"lt"})";
constexpr const char* kPlaying = R"({"activities":["playback"],"active_roles":["player@v1"]})";
constexpr const char* kPcm =
    R"({"player":{"codec":"pcm","sample_rate":44100,"channels":2,"bit_depth":16,"new":1}})";

ClientInfo info() {
    return {"Kitchen"};
}

std::string json(const std::string& type, const std::string& payload) {
    return JsonObject{}.string("type", type).raw("payload", payload).text();
}

/// Due at 0x0102 µs, sent 2 µs before.
std::string audio() {
    return "\4\0\0\0\0\0\0\1\2\0\0\0\2data"s;
}

/// An event of the session's, or else what the player role reads from it. Nothing if neither.
using Received = std::optional<std::any>;

Received through(PlayerReader& player, const std::optional<Event>& event) {
    const auto unwrap = [](const auto& one) { return std::any{one}; };
    if (!event) return std::nullopt;
    if (const auto* data = std::get_if<event::RoleData>(&*event)) {
        const auto chunk = player.read(data->bytes);
        return chunk ? Received{std::in_place, *chunk} : std::nullopt;
    }
    const auto* json = std::get_if<event::RoleMessage>(&*event);
    if (json == nullptr) return std::visit(unwrap, *event);
    const auto read = player.read(json->message);
    return read ? Received{std::visit(unwrap, *read)} : std::nullopt;
}

struct Outbox : Wire {
    void send(MessageKind, ByteView message) override { sent.emplace_back(as_text(message)); }
    std::string take() {
        REQUIRE_FALSE(sent.empty());
        std::string message = sent.front();
        sent.pop_front();
        return message;
    }

    std::deque<std::string> sent;
};

/// The server's side of an EncryptedSession.
struct ScriptedPeer : Outbox, Keyring {
    explicit ScriptedPeer(bool unpaired = true, Cipher suite = Cipher::chacha_poly)
        : cipher{suite}, access{unpaired}, session{*this, info(), *this, suite} {
        session.start();
    }

    [[nodiscard]] const KeyPair& identity() const override { return player; }
    [[nodiscard]] std::optional<Entry> find(PskCategory, const Key&) const override {
        return record;
    }
    [[nodiscard]] bool unpaired_access() const override { return access; }
    [[nodiscard]] CodeMethod code_method() const override { return CodeMethod::dynamic; }

    Received send_text(const std::string& text) {
        return through(reader, session.receive(MessageKind::text, as_bytes(text)));
    }
    Received send_sealed(const std::string& plaintext) {
        Bytes sealed;
        channel.value().send.encrypt(as_bytes(plaintext), sealed);
        return through(reader, session.receive(MessageKind::binary, sealed));
    }
    Received say(const std::string& type, const std::string& payload) {
        return channel ? send_sealed('\0' + json(type, payload)) : send_text(json(type, payload));
    }
    std::string hear() {
        if (!channel) return take();
        Bytes opened;
        channel->receive.decrypt(as_bytes(take()), opened);
        return std::string{as_text(opened).substr(1)};
    }

    void handshake(const std::string& wanted = kSentinel) {
        std::string prologue{channel ? as_text(channel->hash) : ""};
        if (!channel) {
            const auto init =
                json("server/init", JsonObject{}
                                        .string("server_id", to_base64url(own.public_key))
                                        .integer("version", 1)
                                        .text());
            prologue = hear() + init;
            send_text(init);
        }
        noise::Handshake steps{noise::Role::initiator, cipher, own, player.public_key,
                               as_bytes(prologue)};
        say("noise/handshake",
            JsonObject{}.string("data", to_base64url(steps.write_first(as_bytes(wanted)))).text());
        JsonParser parser;
        const Bytes second = from_base64(parser.parse(hear())["payload"]["data"].string(), "data");
        CHECK(as_text(steps.read_second(second, sentinel_psk())) == "{}");
        channel = steps.finish();
    }
    void greet() {
        handshake();
        say("server/hello", R"({"name":"Hall"})");
        CHECK(hear().find("client/hello") != std::string::npos);
    }
    void start_stream() {
        greet();
        say("server/activate", kPlaying);
        say("stream/start", kPcm);
    }

    Cipher cipher;
    bool access;
    std::optional<Entry> record;
    KeyPair own = KeyPair::generate();
    KeyPair player = KeyPair::generate();
    EncryptedSession session;
    PlayerReader reader{ProtocolForm::encrypted};
    std::optional<noise::Channel> channel;
};

template <typename Kind>
Kind as(const Received& event) {
    return std::any_cast<Kind>(event.value());
}

}  // namespace

TEST_CASE("a session reaches audio under either suite") {
    for (const Cipher cipher : {Cipher::chacha_poly, Cipher::aes_gcm}) {
        ScriptedPeer server{true, cipher};
        server.start_stream();
        CHECK(server.session.server().name == "Hall");
        const auto chunk = as<event::Audio>(server.send_sealed(audio()));
        CHECK(chunk.format.rate == 44100);
        CHECK(chunk.due == ServerTime{258us});
        CHECK(chunk.sent == ServerTime{256us});
        CHECK(as_text(chunk.data) == "data");
    }
}

TEST_CASE_FIXTURE(ScriptedPeer, "a re-handshake swaps keys and keeps the stream and its roles") {
    start_stream();
    handshake();
    CHECK_FALSE(session.active());
    CHECK(as<event::Activated>(say("server/activate", R"({"activities":["playback"]})"))
              .roles.has(RoleId::player));
    CHECK(session.active());
    CHECK(as<event::Audio>(send_sealed(audio())).format.rate == 44100);
}

TEST_CASE_FIXTURE(ScriptedPeer,
                  "a key we lack falls back to the sentinel, in the first handshake only") {
    handshake(kUnknownKey);
    say("server/hello", R"({"name":"Hall"})");
    hear();
    say("server/activate", kPlaying);
    check_refused([&] { handshake(kUnknownKey); }, "do not hold");
    CHECK(sent.empty());
}

TEST_CASE_FIXTURE(ScriptedPeer, "one server cannot use another's pairing") {
    record = {random_key(), "another"};
    check_refused([&] { handshake(kUnknownKey); }, "another server's key");
}

TEST_CASE_FIXTURE(ScriptedPeer, "pairing messages out of sequence end the connection") {
    greet();
    SUBCASE("with no attempt") {
        say("server/activate", kPlaying);
    }
    SUBCASE("before the code was right") {
        say("server/activate",
            R"({"activities":["pairing"],"pairing":{"method":"dynamic_pairing_code","format":"digits"}})");
        session.pairing()->begin("");
    }
    check_refused([&] { say("server/pair-finalize", "{}"); }, "server/pair-finalize");
}

TEST_CASE_FIXTURE(ScriptedPeer, "only silence or the early draft marks a server as older") {
    CHECK(session.age_sign() == AgeSign::hung_up);
    bool older = false;
    SUBCASE("the early draft") {
        older = true;
        check_refused(
            [&] { handshake(R"({"psk_id":"GFsV9tLaSQm9HcFWpKsgYQOr7wFTvNUtkmFwuVz3zoo"})"); },
            "early draft");
    }
    SUBCASE("a refusal") {
        check_refused([&] { say("server/error", R"({"reason":"unsupported_suite"})"); },
                      "unsupported_suite");
    }
    SUBCASE("another version") {
        check_refused([&] { say("server/init", R"({"version":2})"); }, "version 2");
    }
    SUBCASE("a good handshake") {
        handshake();
    }
    CHECK(session.age_sign() == (older ? AgeSign::early_draft : AgeSign::none));
}

TEST_CASE("activations are judged by the protocol's table") {
    using enum PskCategory;
    const Activities idle{};
    const Activities playback{.playback = true};
    const Activities pairs{.pairing = true};
    const Activities both{true, true};
    for (const PskCategory unpaired : {sentinel, pairing}) {
        for (const Activities any : {idle, playback, pairs, both}) {
            CHECK(judge_activation(unpaired, true, any, true) == Verdict::admissible);
            CHECK(judge_activation(unpaired, false, any, true) == Verdict::pairing_required);
        }
        CHECK(judge_activation(unpaired, false, pairs, false) == Verdict::admissible);
        CHECK(judge_activation(unpaired, false, playback, false) == Verdict::pairing_required);
    }
    CHECK(judge_activation(long_term, false, playback, true) == Verdict::admissible);
    CHECK(judge_activation(long_term, true, pairs, false) == Verdict::unauthorized);
    CHECK(judge_activation(long_term, true, both, true) == Verdict::unauthorized);
}

TEST_CASE("with unpaired access closed, playback is refused with a goodbye") {
    ScriptedPeer server{false};
    server.greet();
    check_refused([&] { server.say("server/activate", kPlaying); }, "pairing_required");
    CHECK(server.hear() == json("client/goodbye", R"({"reason":"pairing_required"})"));
}

TEST_CASE_FIXTURE(ScriptedPeer,
                  "a pairing method that we cannot do is aborted, and the connection stays") {
    greet();
    CHECK_FALSE(
        say("server/activate", R"({"activities":["pairing"],"pairing":{"method":"pairing_psk"}})"));
    CHECK(hear() == json("pair/abort", R"({"reason":"method_not_supported"})"));
    CHECK(as<event::Activated>(say("server/activate", kPlaying)).roles.has(RoleId::player));
}

TEST_CASE_FIXTURE(ScriptedPeer, "clear and end apply when they name the player or no role") {
    start_stream();
    CHECK_FALSE(say("stream/clear", R"({"roles":["visualizer"]})"));
    CHECK_FALSE(say("stream/end", R"({"roles":["artwork"]})"));
    CHECK_FALSE(as<event::StreamClear>(say("stream/clear", "{}")).from);
    CHECK(as<event::StreamClear>(say("stream/clear", R"({"roles":["player"],"from_timestamp":7})"))
              .from == ServerTime{7us});
    for (const char* payload : {"{}", R"({"roles":["artwork","player"]})"}) {
        say("stream/start", kPcm);
        CHECK_NOTHROW(as<event::StreamEnd>(say("stream/end", payload)));
        CHECK_FALSE(send_sealed(audio()));
    }
}

TEST_CASE_FIXTURE(ScriptedPeer, "what is unknown is ignored") {
    start_stream();
    CHECK_FALSE(say("future/message", "{}"));
    CHECK_FALSE(send_sealed("\x63 future"));
    CHECK_FALSE(say("server/command", R"({"player":{"command":"dance"}})"));
}

TEST_CASE_FIXTURE(ScriptedPeer, "fragments are joined") {
    start_stream();
    CHECK_FALSE(send_sealed("\1\2" + audio()));
    CHECK_FALSE(send_sealed("\1\0 and"s));
    CHECK(as_text(as<event::Audio>(send_sealed("\1\1 more")).data) == "data and more");
    CHECK(as_text(as<event::Audio>(send_sealed("\1\3" + audio())).data) == "data");
}

TEST_CASE("each malformed message is refused with its cause") {
    const auto refused = [](const std::vector<std::string>& messages, const std::string& cause) {
        ScriptedPeer server;
        server.start_stream();
        check_refused(
            [&] {
                for (const auto& message : messages) server.send_sealed(message);
            },
            cause);
    };
    refused({""}, "empty");
    refused({"\0{"s}, "not valid JSON");
    refused({"\0{\"type\":\"x\"}"s}, "payload is missing");
    refused({"\0{\"type\":7,\"payload\":{}}"s}, "type is not a string");
    refused({'\0' + json("server/hello", "{}")}, "second time");
    refused({'\0' + json("server/time", R"({"client_transmitted":1})")},
            "server/time: server_received is missing");
    refused({'\0' + json("stream/clear", R"({"roles":"player"})")}, "roles is not a list");
    refused({'\0' + json("server/command", R"({"player":{"command":"mute","mute":1}})")},
            "mute is not true or false");
    refused(
        {'\0' +
         json(
             "stream/start",
             R"({"player":{"codec":"flac","sample_rate":48000,"channels":2,"bit_depth":16,"codec_header":"AAAA"}})")},
        "codec_header");
    refused({"\4short"}, "shorter than its header");
    refused({"\4\x7f\xff\xff\xff\xff\xff\xff\xff\0\0\0\0"s}, "out of range");
    refused({"\1"}, "no flags");
    refused({"\1\2"}, "no type");
    refused({"\1\6\4"}, "reserved");
    refused({"\1\2\1"}, "holds a fragment");
    refused({"\1\1x"}, "continues no message");
    refused({"\1\2\4", "\1\2\4"}, "interrupts");
    refused({"\1\2\4", audio()}, "interrupts");
    std::vector<std::string> endless(20, "\1\0"s + std::string(60'000, 'x'));
    endless.front() = "\1\2\4";
    refused(endless, "is over");
}

TEST_CASE_FIXTURE(ScriptedPeer, "messages out of their place are refused") {
    SUBCASE("cleartext after the handshake") {
        greet();
        check_refused([&] { send_text(json("server/activate", kPlaying)); }, "cleartext");
    }
    SUBCASE("a stream before activation") {
        greet();
        check_refused([&] { say("stream/start", kPcm); }, "server/activate was due");
    }
    SUBCASE("binary during the handshake") {
        check_refused([&] { session.receive(MessageKind::binary, as_bytes("x")); }, "binary");
    }
}

TEST_CASE("the plaintext form gives the same events under its older names") {
    Outbox wire;
    PlaintextSession session{wire, info(), "me"};
    PlayerReader reader{ProtocolForm::plaintext};
    const auto say = [&](const char* type, const char* payload) {
        return through(reader, session.receive(MessageKind::text, as_bytes(json(type, payload))));
    };
    session.start();
    CHECK(wire.take().find(R"("client_id":"me")") != std::string::npos);
    CHECK(
        as<event::Activated>(
            say("server/hello", R"({"server_id":"key","name":"Old","active_roles":["player@v1"]})"))
            .roles.has(RoleId::player));
    CHECK(session.server().id == "plaintext:key");
    say("group/update", R"({"playback_state":"playing"})");
    say("group/update", R"({"group_name":"Up"})");
    CHECK(session.group() == GroupInfo{"", "Up", GroupInfo::State::playing});
    CHECK(session.activation().activities.playback);
    CHECK(as<event::SetOutputDelay>(
              say("server/command",
                  R"({"player":{"command":"set_static_delay","static_delay_ms":40}})"))
              .milliseconds == 40);
    say("stream/start", kPcm);
    const std::string chunk = "\4\0\0\0\0\0\0\1\2data"s;
    CHECK(as_text(as<event::Audio>(
                      through(reader, session.receive(MessageKind::binary, as_bytes(chunk))))
                      .data) == "data");
    session.send_state(write_player_state(ProtocolForm::plaintext, {}, {.output_delay_ms = 40}));
    CHECK(wire.take().find(R"("static_delay_ms":40)") != std::string::npos);
}

}  // namespace sendspind
