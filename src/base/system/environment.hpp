#pragma once

#include <unistd.h>

#include <array>
#include <cstdlib>
#include <string>

namespace sendspind {

/// The variable's value, or an empty text.
inline std::string environment(const char* name) {
    const char* value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe): nothing sets any
    return value != nullptr ? value : "";
}

inline std::string host_name() {
    std::array<char, 256> name{};
    gethostname(name.data(), name.size() - 1);
    return name.data();
}

}  // namespace sendspind
