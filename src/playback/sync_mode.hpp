#pragma once

#include "base/time.hpp"

namespace sendspind {

/// How the card's drift against the server is corrected.
enum class SyncMode {
    resample,  ///< continuously
    slip,      ///< by single frames, and the samples between are exact
    free,      ///< only in silence, for as long as the buffer allows
};

/// How early or late `free` may become. A late room loses that much at the end of a stream.
inline constexpr Duration kFarthestAstray = 500ms;
/// What `free` adds to the buffer that it asks for, and so how early it may be in a live stream.
inline constexpr Duration kSpareBuffer = 100ms;

}  // namespace sendspind
