#include "net/frame_reader.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/error.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMaskBytes = 4;
constexpr std::size_t kLongestControl = 125;
constexpr unsigned kContinuation = 0;

bool is_control(unsigned opcode) noexcept {
    return opcode >= 8;
}

void unmask(std::span<std::uint8_t> payload, ByteView mask) noexcept {
    // In runs of a fixed length, which compilers turn into vector instructions.
    std::array<std::uint8_t, 32> run{};
    for (std::size_t i = 0; i < run.size(); ++i) run[i] = mask[i % kMaskBytes];
    for (; payload.size() >= run.size(); payload = payload.subspan(run.size())) {
        for (std::size_t i = 0; i < run.size(); ++i) payload[i] ^= run[i];
    }
    for (std::size_t i = 0; i < payload.size(); ++i) payload[i] ^= run[i];
}

}  // namespace

std::span<std::uint8_t> FrameReader::room() {
    std::shift_left(buffer_.begin(), buffer_.begin() + static_cast<std::ptrdiff_t>(end_),
                    static_cast<std::ptrdiff_t>(begin_));
    end_ -= std::exchange(begin_, 0);
    // Enough that a frame seldom takes two reads. A header alone cannot claim much memory.
    const std::size_t wanted = std::max(end_, std::min(longest_frame_, 2 * end_ + 65536)) + 4096;
    if (buffer_.size() < wanted) buffer_.resize(wanted);
    return std::span{buffer_}.subspan(end_);
}

std::optional<FrameReader::Header> FrameReader::read_header() const {
    const ByteView bytes = ByteView{buffer_}.subspan(begin_, end_ - begin_);
    if (bytes.size() < 2) return std::nullopt;
    const unsigned opcode = bytes[0] & 0x0fU;
    const bool last = (bytes[0] & 0x80U) != 0;
    const unsigned length = bytes[1] & 0x7fU;
    if ((bytes[0] & 0x70U) != 0 || (opcode & 7U) > 2)
        throw BadInput{"a WebSocket frame is of no known kind"};
    if (((bytes[1] & 0x80U) != 0) != masked_)
        throw BadInput{"a WebSocket frame is {}masked", masked_ ? "not " : ""};
    if (is_control(opcode) ? !last || length > kLongestControl
                           : (opcode == kContinuation) != joining_.has_value()) {
        throw BadInput{"a WebSocket frame is out of place"};
    }

    const std::size_t length_bytes =
        length <= kLongestControl ? 0 : std::size_t{2} << (2 * (length - 126));
    const std::size_t size = 2 + length_bytes + (masked_ ? kMaskBytes : 0);
    if (bytes.size() < size) return std::nullopt;
    const std::uint64_t payload =
        length_bytes == 0 ? length : read_big_endian(bytes.subspan(2, length_bytes));
    if (payload > largest_ - (opcode == kContinuation ? joined_.size() : 0)) {
        throw BadInput{"a message is over {} bytes", largest_};
    }
    return Header{opcode, last, size, static_cast<std::size_t>(payload)};
}

std::optional<FrameReader::Message> FrameReader::next() {
    while (const auto header = read_header()) {
        const std::size_t size = header->size + header->payload_size;
        longest_frame_ = std::max(longest_frame_, size);
        if (end_ - begin_ < size) break;
        const auto frame = std::span{buffer_}.subspan(std::exchange(begin_, begin_ + size), size);
        const auto payload = frame.last(header->payload_size);
        if (masked_) unmask(payload, frame.subspan(header->size - kMaskBytes, kMaskBytes));

        if (header->opcode != kContinuation) {
            if (header->last) return Message{static_cast<Kind>(header->opcode), payload};
            joining_ = static_cast<Kind>(header->opcode);
            joined_.clear();
        }
        append(joined_, payload);
        if (header->last) return Message{*std::exchange(joining_, std::nullopt), joined_};
    }
    return std::nullopt;
}

}  // namespace sendspind
