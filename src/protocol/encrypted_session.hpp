#pragma once

#include "protocol/fragments.hpp"
#include "protocol/noise.hpp"
#include "protocol/session.hpp"

namespace sendspind {

/// The published key of connections that are not paired.
Key sentinel_psk();

/// The protocol as specified: a Noise handshake in the clear, and everything else inside it.
class EncryptedSession final : public Session {
public:
    EncryptedSession(Wire& wire, ClientInfo info, const KeyPair& identity, Cipher cipher,
                     bool unpaired_access);

    void start() override;
    std::optional<Event> receive(MessageKind kind, ByteView message) override;
    [[nodiscard]] bool active() const noexcept override { return stage_ == Stage::active; }
    [[nodiscard]] bool encrypted() const noexcept override { return true; }
    [[nodiscard]] bool peer_seems_older() const noexcept override { return seems_older_; }
    void send_state(const PlayerState& state) override;
    void send_goodbye(Goodbye reason) override;

private:
    /// What we are waiting for.
    enum class Stage { init, handshake, hello, activation, active };

    void send(std::string_view type, const JsonObject& payload) override;
    void read_cleartext(const Message& message, ByteView raw);
    std::optional<Event> read_binary(ByteView message);
    std::optional<Event> read_json(const Message& message);
    void answer_handshake(Json payload, ByteView prologue);
    void answer_hello(Json payload);
    std::optional<Event> read_activation(Json payload);

    KeyPair identity_;
    Cipher cipher_;
    bool unpaired_access_;
    Stage stage_ = Stage::init;
    bool seems_older_ = true;  // an old server hangs up without a word
    Key server_key_{};
    Bytes prologue_;
    std::optional<noise::Channel> channel_;
    Reassembler reassembler_;
    Bytes opened_;
    Bytes sealed_;
};

}  // namespace sendspind
