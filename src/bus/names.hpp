#pragma once

#include <string>

/// The names on the bus that the daemon and its clients share. dbus/ has the contract.
namespace sendspind::dbus {

inline constexpr const char* kPlayerName = "org.sendspind.Player";
inline constexpr const char* kPlayerPath = "/org/sendspind/Player";
inline constexpr const char* kPlayerInterface = "org.sendspind.Player1";
inline constexpr const char* kPairingInterface = "org.sendspind.Pairing1";
inline constexpr const char* kSoundsInterface = "org.sendspind.Sounds1";
inline constexpr const char* kVisualizerInterface = "org.sendspind.Visualizer1";

inline constexpr const char* kMprisName = "org.mpris.MediaPlayer2.sendspind";

inline constexpr const char* kServerName = "org.sendspind.Server";
inline constexpr const char* kServerMprisName = "org.mpris.MediaPlayer2.sendspind_server";
inline constexpr const char* kServerPath = "/org/sendspind/Server";
inline constexpr const char* kServerInterface = "org.sendspind.Server1";
/// The same members, for one group.
inline constexpr const char* kGroupInterface = "org.sendspind.Group1";

inline constexpr const char* kInvalidArgument = "org.sendspind.Error.InvalidArgument";
inline constexpr const char* kNotConnected = "org.sendspind.Error.NotConnected";
inline constexpr const char* kNotSupported = "org.sendspind.Error.NotSupported";
inline constexpr const char* kNotFound = "org.sendspind.Error.NotFound";
inline constexpr const char* kLimitExceeded = "org.sendspind.Error.LimitExceeded";

/// `base`, or `base.INSTANCE`. A part of a bus name cannot begin with a digit, so _ goes before
/// one.
inline std::string name_for(const std::string& base, const std::string& instance) {
    if (instance.empty()) return base;
    return base + (instance[0] >= '0' && instance[0] <= '9' ? "._" : ".") + instance;
}

}  // namespace sendspind::dbus
