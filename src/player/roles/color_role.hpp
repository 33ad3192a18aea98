#pragma once

#include "player/roles/role.hpp"
#include "player/roles/server_timer.hpp"
#include "protocol/roles/color_messages.hpp"

namespace sendspind {

/// The color role: the palette of what the group plays. Each takes effect at the time that the
/// server gave it. Control thread.
class ColorRole final : public Role {
public:
    explicit ColorRole(EventLoop& loop) : timer_{loop, [this] { show(latest_.colors); }} {}

    [[nodiscard]] const Palette& palette() const noexcept { return current_; }

    std::function<void()> on_change;

private:
    [[nodiscard]] RoleId id() const noexcept override { return RoleId::color; }
    [[nodiscard]] bool offered(ProtocolForm form) const noexcept override {
        return form == ProtocolForm::encrypted;
    }
    void attach(Connection& connection) override { connection_ = &connection; }
    void detach() override { connection_ = nullptr; }
    void activate(ProtocolForm /*form*/) override {}
    void deactivate() override {
        timer_.stop();
        show({});
    }
    void on_message(const Message& message, LocalTime /*arrival*/) override {
        if (read_role_state(message, "color", ProtocolForm::encrypted, read_palette, latest_))
            timer_.start(*connection_, latest_.from);
    }
    bool on_burst() override {
        timer_.check();
        return false;
    }

    void show(const Palette& palette) {
        if (palette == current_) return;
        current_ = palette;
        if (on_change) on_change();
    }

    const Connection* connection_ = nullptr;
    Palette current_;
    TimedPalette latest_;  // as received; it becomes current_ at its time
    ServerTimer timer_;
};

}  // namespace sendspind
