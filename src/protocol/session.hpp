#pragma once

#include "base/handle.hpp"
#include "protocol/group_state.hpp"
#include "protocol/pairing_exchange.hpp"

namespace sendspind {

enum class MessageKind { text, binary };

/// Where a session's WebSocket messages go. Control thread.
class Wire {
public:
    virtual ~Wire() = default;
    virtual void send(MessageKind kind, ByteView message) = 0;
};

/// Whether a peer has acted as a server from before encryption would.
enum class AgeSign {
    none,
    hung_up,      ///< without a word, as a broken connection does too
    silent,       ///< it answers pings, but not our first message
    early_draft,  ///< of the encrypted protocol
};

struct ServerInfo {
    std::string id;  ///< in the plaintext form, marked so that it can never equal a key
    std::string name;
    bool accepts_opus = false;  ///< from a source
};

/// The player's side of one connection: messages in, events and messages out. It has no socket and
/// no clock, and passes on the roles' messages unread. The two forms of the protocol derive from
/// it. Control thread.
class Session : NonMovable {
public:
    virtual ~Session() = default;

    /// Sends the first message.
    virtual void start() = 0;

    /// Throws BadInput when the connection must end. What has been sent should still go out.
    virtual std::optional<Event> receive(MessageKind kind, ByteView message) = 0;

    /// Whether time requests and state may be sent now.
    [[nodiscard]] virtual bool active() const noexcept = 0;
    [[nodiscard]] virtual ProtocolForm form() const noexcept = 0;
    [[nodiscard]] bool encrypted() const noexcept { return form() == ProtocolForm::encrypted; }

    /// Whether the last message was a fragment of one that is not yet whole.
    [[nodiscard]] virtual bool joining() const noexcept { return false; }
    /// Whether our hello is the last that has been said.
    [[nodiscard]] virtual bool awaits_first_activation() const noexcept { return false; }
    /// Whether the keys rest on a pairing record.
    [[nodiscard]] virtual bool paired() const noexcept { return false; }
    /// The attempt that the last activation admitted, if any.
    [[nodiscard]] virtual PairingExchange* pairing() noexcept { return nullptr; }

    /// If the peer hangs up now, or receive() has just thrown.
    [[nodiscard]] virtual AgeSign age_sign() const noexcept { return AgeSign::none; }
    /// Whether the peer has answered our first message as its form of the protocol demands.
    [[nodiscard]] virtual bool answered() const noexcept = 0;

    void send_time(LocalTime now);
    /// `roles` has the members that the active roles add.
    virtual void send_state(JsonObject roles) = 0;
    void send_command(const GroupCommand& command) {
        send("client/command", write_command(command));
    }
    virtual void send(std::string_view type, const JsonObject& payload) = 0;
    /// A role's binary message, which begins with its id and fits one Noise message.
    virtual void send_data(ByteView message) = 0;
    /// False where the protocol has no such message.
    virtual bool send_leave() { return false; }
    /// Sends nothing where the protocol does not allow it yet.
    void send_goodbye(Goodbye reason) { write_goodbye(*(goodbye_ = reason)); }
    [[nodiscard]] std::optional<Goodbye> goodbye() const noexcept { return goodbye_; }

    /// Known from the first Activated event.
    [[nodiscard]] const ServerInfo& server() const noexcept { return server_; }
    [[nodiscard]] const event::Activated& activation() const noexcept { return activation_; }
    [[nodiscard]] const GroupInfo& group() const noexcept { return group_; }

protected:
    Session(Wire& wire, ClientInfo info) : wire_{wire}, info_{std::move(info)} {}

    virtual void write_goodbye(Goodbye reason) = 0;

    /// Reads the messages of an active connection that are the same in both forms.
    Event read_common(const Message& message);

    Wire& wire_;
    ClientInfo info_;
    JsonParser parser_;
    ServerInfo server_;
    event::Activated activation_;
    GroupInfo group_;

private:
    std::optional<Goodbye> goodbye_;
};

}  // namespace sendspind
