#pragma once

#include <variant>
#include "crypto/noise.hpp"

#include "protocol/fragments.hpp"
#include "protocol/session.hpp"

namespace sendspind {

/// The server's side of one connection, up to whole messages. It has no socket and no clock.
///
/// A player from before encryption opens with its hello. It proves nothing, so it gets an id that
/// no key can have. Control thread.
class ServerSession : NonMovable {
public:
    /// Several times the longest hello.
    static constexpr std::size_t kMaxMessage = 16384;

    /// 150 ms of the widest PCM, and a header.
    static constexpr std::size_t kMaxAudioMessage = 256 << 10;
    /// JSON, or a binary message with its id. It is good until the next call.
    using Received = std::variant<Message, ByteView>;

    /// Gives the long-term key for a player's id, if there is one.
    using FindPsk = std::function<std::optional<Key>(const std::string&)>;

    ServerSession(Wire& wire, const KeyPair& identity, std::string name, FindPsk find_psk)
        : wire_{wire},
          identity_{identity},
          name_{std::move(name)},
          find_psk_{std::move(find_psk)} {}

    /// Gives each message from client/hello on, and the noise/handshake that ends a rekey().
    /// Throws BadInput when the connection must end. What has been sent should still go out.
    std::optional<Received> receive(MessageKind kind, ByteView bytes);

    /// Whether messages may be sent now.
    [[nodiscard]] bool open() const noexcept { return plaintext_ || (channel_ && !handshake_); }
    [[nodiscard]] bool plaintext() const noexcept { return plaintext_; }
    /// From now on, messages may be as long as audio is.
    void expect_audio() noexcept { reassembler_.allow(max_message_ = kMaxAudioMessage); }
    void send(std::string_view type, const JsonObject& payload);
    /// `header` begins with the message's id.
    void send(ByteView header, ByteView body);

    /// The player knows only the earlier way to split a long message.
    bool early_fragments = false;
    /// Starts a handshake with another key.
    void rekey(PskCategory category, const Key& psk);

    [[nodiscard]] const std::string& client_id() const noexcept { return client_id_; }
    [[nodiscard]] PskCategory category() const noexcept { return category_; }
    [[nodiscard]] Cipher cipher() const noexcept { return cipher_; }
    [[nodiscard]] const Key& handshake_hash() const noexcept { return channel_->hash; }

private:
    std::optional<Message> read_init(ByteView bytes);
    void seal(ByteView header, ByteView body);
    void send_in_fragments(ByteView message);
    void begin_handshake(ByteView prologue, PskCategory category, const Key& psk);
    void finish_handshake(Json payload);

    Wire& wire_;
    const KeyPair& identity_;
    std::string name_;
    FindPsk find_psk_;
    JsonParser parser_;
    std::string client_id_;
    Key client_key_{};
    Cipher cipher_ = Cipher::chacha_poly;
    PskCategory category_ = PskCategory::sentinel;
    Key psk_{};
    std::optional<noise::Handshake> handshake_;
    std::optional<noise::Channel> channel_;
    Reassembler reassembler_{kMaxMessage};
    Bytes opened_;
    std::size_t max_message_ = kMaxMessage;
    bool plaintext_ = false;
};

}  // namespace sendspind
