#pragma once

#include <optional>
#include <string_view>
#include <variant>

#include "eq/steps.hpp"

namespace sendspind {

// Each reads what follows the colon in one kind of line, and throws BadInput with the cause.

inline constexpr std::size_t kMaxIirOrder = 16;
inline constexpr std::size_t kMaxGraphicPoints = 4096;

/// The monostate is a filter that is off, or does nothing.
std::variant<std::monostate, step::Filter, step::Iir> parse_filter(std::string_view text);
step::Preamp parse_preamp(std::string_view text);
step::Delay parse_delay(std::string_view text);
/// Nothing if it is flat.
std::optional<step::GraphicEq> parse_graphic_eq(std::string_view text);

}  // namespace sendspind
