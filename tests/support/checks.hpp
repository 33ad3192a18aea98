#pragma once

#include <doctest/doctest.h>

#include <functional>
#include <ostream>
#include <string>

#include "base/error.hpp"

namespace sendspind {

/// Checks that `action` throws BadInput with `cause` in its message.
inline void check_refused(const std::function<void()>& action, const std::string& cause) {
    std::string message = "nothing was thrown";
    try {
        action();
    } catch (const BadInput& error) {
        message = error.what();
    }
    CHECK_MESSAGE(message.find(cause) != std::string::npos, cause, " is not in: ", message);
}

}  // namespace sendspind
