#pragma once

#include <span>

#include "base/bytes.hpp"

namespace sendspind::fuzz {

/// Gives any bytes to a parser. It may refuse them with BadInput, and do nothing worse.
struct Target {
    std::string_view name;  ///< also of its folder in corpus/
    void (*run)(ByteView input);
};

std::span<const Target> targets() noexcept;

}  // namespace sendspind::fuzz
