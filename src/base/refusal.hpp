#pragma once

#include <stdexcept>
#include <string>

namespace sendspind {

/// A well-formed request that a daemon cannot meet now. The message says why.
class Refusal : public std::runtime_error {
public:
    enum class Kind { not_connected, not_supported, not_found, limit };

    Refusal(Kind why, const std::string& message) : std::runtime_error{message}, kind{why} {}

    Kind kind;
};

}  // namespace sendspind
