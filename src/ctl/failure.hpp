#pragma once

#include <fmt/core.h>

#include <stdexcept>

namespace sendspind::ctl {

/// Scripts rely on these numbers: add to them, and change none.
enum class Exit {
    ok = 0,
    failed = 1,
    usage = 2,
    no_daemon = 3,
    denied = 4,
    no_server = 5,
    unsupported = 6,
    not_found = 7,
    ambiguous = 8,
    not_paired = 9,
    limit = 10,
};

/// Ends a command. The message is one line that names the cause, and the cure if there is one.
class Failure : public std::runtime_error {
public:
    template <typename... Args>
    Failure(Exit code, fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error{fmt::format(format, std::forward<Args>(args)...)}, code_{code} {}

    [[nodiscard]] Exit code() const noexcept { return code_; }

private:
    Exit code_;
};

}  // namespace sendspind::ctl
