#pragma once

#include <optional>

#include "base/bytes.hpp"

namespace sendspind {

/// The first byte of a decrypted message.
enum MessageId : std::uint8_t {
    kJsonId = 0,
    kFragmentId = 1,
    kAudioId = 4,
    kSourceAudioId = 12,
    kFirstVisualizerId = 16,
    kLastVisualizerId = 23
};

/// Joins messages that were too long for one Noise message. Control thread.
class Reassembler {
public:
    /// Four times the longest chunk that the protocol allows, in the widest format we take.
    static constexpr std::size_t kMaxMessage = 1 << 20;

    explicit Reassembler(std::size_t largest = kMaxMessage) noexcept : max_size_{largest} {}

    /// Takes each decrypted message in turn, and returns the whole message that it completes,
    /// which begins with its id and is good until the next call. Throws BadInput.
    std::optional<ByteView> take(ByteView plaintext);
    void allow(std::size_t largest) noexcept { max_size_ = largest; }
    [[nodiscard]] bool in_flight() const noexcept { return in_flight_; }

private:
    std::size_t max_size_;
    Bytes message_;
    bool in_flight_ = false;
};

}  // namespace sendspind
