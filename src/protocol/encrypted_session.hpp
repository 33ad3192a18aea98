#pragma once

#include "crypto/noise.hpp"
#include "protocol/fragments.hpp"
#include "protocol/keyring.hpp"
#include "protocol/session.hpp"

namespace sendspind {

/// The protocol as specified: a Noise handshake in the clear, and everything else inside it.
/// Control thread.
class EncryptedSession final : public Session {
public:
    EncryptedSession(Wire& wire, ClientInfo info, const Keyring& keyring, Cipher cipher);

    void start() override;
    std::optional<Event> receive(MessageKind kind, ByteView message) override;
    [[nodiscard]] bool active() const noexcept override { return stage_ == Stage::active; }
    [[nodiscard]] ProtocolForm form() const noexcept override { return ProtocolForm::encrypted; }
    [[nodiscard]] AgeSign age_sign() const noexcept override { return age_sign_; }
    [[nodiscard]] bool answered() const noexcept override { return channel_.has_value(); }
    [[nodiscard]] bool joining() const noexcept override { return reassembler_.in_flight(); }
    [[nodiscard]] bool awaits_first_activation() const noexcept override {
        return stage_ == Stage::activation && !was_active_;
    }
    [[nodiscard]] bool paired() const noexcept override { return psk_ == PskCategory::long_term; }
    [[nodiscard]] PairingExchange* pairing() noexcept override {
        return pairing_ ? &*pairing_ : nullptr;
    }
    void send(std::string_view type, const JsonObject& payload) override;
    void send_data(ByteView message) override;
    void send_state(JsonObject roles) override;
    bool send_leave() override;

private:
    /// What we are waiting for.
    enum class Stage { init, handshake, hello, activation, active };

    void write_goodbye(Goodbye reason) override;
    void read_cleartext(const Message& message, ByteView raw);
    std::optional<Event> read_binary(ByteView message);
    std::optional<Event> read_json(const Message& message);
    void answer_handshake(Json payload, ByteView prologue);
    Key choose_psk(Json wanted);
    void answer_hello(Json payload);
    std::optional<Event> read_activation(Json payload);
    [[nodiscard]] std::optional<PairMethod> read_method(Json pairing) const;
    std::optional<Event> read_pairing(const Message& message);

    const Keyring& keyring_;
    KeyPair identity_;
    Cipher cipher_;
    PskCategory psk_ = PskCategory::sentinel;
    unsigned pairing_index_ = 0;
    std::optional<PairingExchange> pairing_;
    bool pairing_refused_ = false;
    Stage stage_ = Stage::init;
    bool was_active_ = false;
    AgeSign age_sign_ = AgeSign::hung_up;
    Key server_key_{};
    Bytes prologue_;
    std::optional<noise::Channel> channel_;
    Reassembler reassembler_;
    Bytes opened_;
    Bytes sealed_;
};

}  // namespace sendspind
