#pragma once

#include <variant>

#include "base/log.hpp"
#include "player/zone.hpp"

namespace sendspind {

inline constexpr int kExitFailure = 1;
inline constexpr int kExitUsage = 2;

struct Options {
    ZoneConfig zone;
    log::Level log_level = log::Level::info;
};

/// The options, or the exit code once help, the version or a complaint has been printed.
std::variant<Options, int> parse_options(int argc, const char* const* argv);

}  // namespace sendspind
