// The one place where builds with and without a sound server differ.
#pragma once

namespace sendspind {

#ifdef SENDSPIND_PIPEWIRE
inline constexpr bool kHasPipeWire = true;
#else
inline constexpr bool kHasPipeWire = false;
#endif
#ifdef SENDSPIND_PULSE
inline constexpr bool kHasPulse = true;
#else
inline constexpr bool kHasPulse = false;
#endif

}  // namespace sendspind
