#pragma once

#include <array>
#include <bitset>
#include <initializer_list>
#include <string_view>
#include <vector>

namespace sendspind {

/// The roles of the specification that we have, on either side.
enum class RoleId { player, controller, metadata, artwork, source, visualizer, color };

/// As hellos and activations name them, by RoleId.
inline constexpr std::array<std::string_view, 7> kRoleNames{
    "player@v1", "controller@v1", "metadata@v1", "artwork@v1",
    "source@v1", "visualizer@v1", "color@v1"};

class RoleSet {
public:
    RoleSet() = default;
    RoleSet(std::initializer_list<RoleId> roles) noexcept {
        for (const RoleId role : roles) set(role, true);
    }

    void set(RoleId role, bool present) noexcept {
        bits_[static_cast<std::size_t>(role)] = present;
    }
    [[nodiscard]] bool has(RoleId role) const noexcept {
        return bits_[static_cast<std::size_t>(role)];
    }
    [[nodiscard]] bool any() const noexcept { return bits_.any(); }

    [[nodiscard]] std::vector<std::string_view> names() const {
        std::vector<std::string_view> names;
        for (std::size_t i = 0; i < kRoleNames.size(); ++i) {
            if (bits_[i]) names.push_back(kRoleNames[i]);
        }
        return names;
    }

    bool operator==(const RoleSet&) const = default;

private:
    std::bitset<kRoleNames.size()> bits_;
};

}  // namespace sendspind
