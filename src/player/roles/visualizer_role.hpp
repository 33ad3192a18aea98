#pragma once

#include <deque>

#include "player/roles/role.hpp"
#include "protocol/roles/visualizer_messages.hpp"

namespace sendspind {

/// The visualizer role: asks the server for what someone here wants to show, and hands each frame
/// on at its time. Control thread.
class VisualizerRole final : public Role {
public:
    explicit VisualizerRole(EventLoop& loop) : timer_{loop, [this] { show_due(); }} {}

    /// At first it asks for no types.
    void ask_for(const VisualizerConfig& wanted);

    std::function<void(const VisualFrame&)> on_frame;

private:
    [[nodiscard]] RoleId id() const noexcept override { return RoleId::visualizer; }
    [[nodiscard]] bool offered(ProtocolForm form) const noexcept override {
        return form == ProtocolForm::encrypted;
    }
    void write_hello(ProtocolForm form, JsonObject& hello) const override;
    void write_state(JsonObject& state) const override;
    void attach(Connection& connection) override { connection_ = &connection; }
    void detach() override { connection_ = nullptr; }
    void activate(ProtocolForm /*form*/) override { reader_.emplace(); }
    void deactivate() override;
    void on_message(const Message& message, LocalTime arrival) override;
    void on_data(ByteView bytes, LocalTime arrival) override;
    bool on_burst() override;

    void clear(std::optional<ServerTime> from);
    void show_due();

    Connection* connection_ = nullptr;
    std::optional<VisualizerReader> reader_;  // while it is active
    VisualizerConfig wanted_;
    std::deque<VisualFrame> waiting_;  // in the order of their times
    std::size_t waiting_bytes_ = 0;
    Timer timer_;
};

}  // namespace sendspind
