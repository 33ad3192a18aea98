#pragma once

#include <array>

#include "audio/input_settings.hpp"
#include "codec/format.hpp"

namespace sendspind {

/// Which servers may have the input's audio.
enum class InputAccess { paired, any };
inline constexpr std::array kInputAccessNames{"paired", "any"};

struct LineInSettings {
    std::optional<InputSettings> input;
    Codec codec = Codec::flac;
    std::optional<int> rate;  ///< for `input`, whichever setting comes first
    std::optional<int> bits;
    std::optional<double> threshold_db;  ///< as SignalSensor takes it
    InputAccess access = InputAccess::paired;
};

}  // namespace sendspind
