#pragma once

#include "protocol/session.hpp"

namespace sendspind {

/// The form from before encryption, as aiosendspin 6.1.1 defines it. All that is peculiar to it is
/// here. Such a peer proves nothing about who it is. Control thread.
class PlaintextSession final : public Session {
public:
    PlaintextSession(Wire& wire, ClientInfo info, std::string client_id)
        : Session{wire, std::move(info)}, client_id_{std::move(client_id)} {}

    void start() override;
    std::optional<Event> receive(MessageKind kind, ByteView message) override;
    [[nodiscard]] bool active() const noexcept override { return greeted_; }
    [[nodiscard]] ProtocolForm form() const noexcept override { return ProtocolForm::plaintext; }
    void send(std::string_view type, const JsonObject& payload) override;
    void send_data(ByteView message) override { wire_.send(MessageKind::binary, message); }
    void send_state(JsonObject roles) override;
    [[nodiscard]] bool answered() const noexcept override { return greeted_; }

private:
    void write_goodbye(Goodbye reason) override;
    std::optional<Event> read_json(const Message& message);
    Event read_hello(const Message& message);

    std::string client_id_;
    bool greeted_ = false;
};

}  // namespace sendspind
