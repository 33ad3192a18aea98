#pragma once

#include <algorithm>
#include <optional>

#include "base/bytes.hpp"

namespace sendspind {

/// Cuts the bytes of an open WebSocket into messages (RFC 6455, with no extensions), in place.
///
/// libwebsockets does this a byte at a time on connections that it dialled, which was a quarter of
/// a player's whole cost, and it hides the kernel's receive times.
class FrameReader {
public:
    /// By their opcodes.
    enum class Kind { text = 1, binary = 2, close = 8, ping = 9, pong = 10 };
    struct Message {
        Kind kind;
        ByteView payload;  ///< good until the next call
    };

    /// `masked`: the peer dialled us, and so must mask.
    FrameReader(bool masked, std::size_t largest_message)
        : masked_{masked}, largest_{largest_message} {}

    void allow(std::size_t largest_message) noexcept {
        largest_ = std::max(largest_, largest_message);
    }

    /// Where to receive. Call filled(), and then next() until it gives nothing.
    std::span<std::uint8_t> room();
    void filled(std::size_t bytes) noexcept { end_ += bytes; }

    /// Throws BadInput, after which the connection must end.
    std::optional<Message> next();

private:
    struct Header {
        unsigned opcode;
        bool last;
        std::size_t size;
        std::size_t payload_size;
    };

    [[nodiscard]] std::optional<Header> read_header() const;

    bool masked_;
    std::size_t largest_;
    Bytes buffer_;
    std::size_t begin_ = 0;
    std::size_t end_ = 0;
    std::size_t longest_frame_ = 0;
    std::optional<Kind> joining_;  // the kind of a message that comes in several frames
    Bytes joined_;
};

}  // namespace sendspind
