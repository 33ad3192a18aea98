#pragma once

#include <string>
#include <string_view>

namespace sendspind {

inline constexpr int kPlayerPort = 8928;
inline constexpr int kServerPort = 8927;
inline constexpr std::string_view kSendspinPath = "/sendspin";

/// Where a WebSocket is.
struct Url {
    /// Reads [ws://]HOST[:PORT][/PATH]. Throws BadInput.
    static Url parse(std::string_view text, int default_port);

    [[nodiscard]] std::string text() const;
    bool operator==(const Url&) const = default;

    std::string host;
    int port = 0;
    std::string path{kSendspinPath};
};

}  // namespace sendspind
