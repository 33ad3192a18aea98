#pragma once

#include <cstdint>
#include <span>
#include <string_view>
#include <vector>

namespace sendspind {

using Bytes = std::vector<std::uint8_t>;
using ByteView = std::span<const std::uint8_t>;

inline ByteView as_bytes(std::string_view text) noexcept {
    return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

inline std::string_view as_text(ByteView bytes) noexcept {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline void append(Bytes& to, ByteView more) {
    to.insert(to.end(), more.begin(), more.end());
}

/// Reads at most eight bytes as one big-endian number.
inline std::uint64_t read_big_endian(ByteView bytes) noexcept {
    std::uint64_t value = 0;
    for (const std::uint8_t byte : bytes) value = value << 8U | byte;
    return value;
}

/// Fills `bytes` with the low end of `value`, big-endian.
inline void write_big_endian(std::span<std::uint8_t> bytes, std::uint64_t value) noexcept {
    for (auto at = bytes.rbegin(); at != bytes.rend(); ++at, value >>= 8U) {
        *at = static_cast<std::uint8_t>(value);
    }
}

}  // namespace sendspind
