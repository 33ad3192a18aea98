#pragma once

#include <fmt/core.h>

#include <cerrno>
#include <exception>
#include <stdexcept>
#include <string>
#include <system_error>

namespace sendspind {

/// Input from a peer, a file or a user that cannot be used. The message names the cause.
class BadInput : public std::runtime_error {
public:
    template <typename... Args>
    explicit BadInput(fmt::format_string<Args...> format, Args&&... args)
        : std::runtime_error{fmt::format(format, std::forward<Args>(args)...)} {}
};

/// What a std::exception that was caught earlier says.
inline std::string message_of(const std::exception_ptr& error) {
    try {
        std::rethrow_exception(error);
    } catch (const std::exception& thrown) {
        return thrown.what();
    }
}

/// Returns the result of a system call, or throws errno if it is negative.
template <typename Result>
Result check_errno(Result result, std::string_view what) {
    if (result < 0) {
        const int code = errno;
        throw std::system_error{code, std::generic_category(), std::string{what}};
    }
    return result;
}

}  // namespace sendspind
