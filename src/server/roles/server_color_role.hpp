#pragma once

#include "server/clock.hpp"
#include "server/roles/server_role.hpp"

namespace sendspind {

/// The color role: the palette of the group's cover. Control thread.
class ServerColorRole final : public ServerRole {
    [[nodiscard]] RoleId id() const noexcept override { return RoleId::color; }
    void reset() override { sent_.reset(); }

    void write_state(const ClientView& view, JsonObject& state) override {
        const std::optional<Palette> palette =
            view.covers != nullptr ? view.covers->palette() : Palette{};
        if (!palette || palette == sent_) return;
        sent_ = palette;
        state.object("color", write_palette({server_time(), *palette}));
    }

    std::optional<Palette> sent_;
};

}  // namespace sendspind
