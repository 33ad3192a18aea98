#pragma once

#include <variant>

#include "base/log.hpp"
#include "bus/choice.hpp"
#include "player/zone.hpp"

namespace sendspind {

inline constexpr int kExitFailure = 1;
inline constexpr int kExitUsage = 2;

struct Options {
    ZoneConfig zone;
    std::string instance;
    BusChoice bus = BusChoice::automatic;
    log::Level log_level = log::Level::info;
};

/// The options, or the exit code once help, the version or a complaint has been printed.
std::variant<Options, int> parse_options(int argc, const char* const* argv);

}  // namespace sendspind
