#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "dsp/frame.hpp"

namespace sendspind {

/// Frames that never change. Many of them get pages of their own, so that freeing them takes a
/// time in proportion to their number: the heap would give back a minute of audio in one call.
class FrameBlock {
public:
    explicit FrameBlock(std::span<const Frame> frames);
    FrameBlock(const FrameBlock&) = delete;
    FrameBlock& operator=(const FrameBlock&) = delete;
    ~FrameBlock();

    [[nodiscard]] std::span<const Frame> frames() const noexcept { return frames_; }

private:
    std::vector<Frame> few_;
    std::span<Frame> frames_;  // few_, or the pages
};

/// Frames, first in and first out. A copy shares the blocks, so it is cheap.
class DecodedFrames {
public:
    using Block = std::shared_ptr<const FrameBlock>;

    void append(Block block);
    /// Removes the first `n` frames, which must be there, and appends them to `out` if it is given.
    void take(std::size_t n, std::vector<Frame>* out);

    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    [[nodiscard]] const std::deque<Block>& blocks() const noexcept { return blocks_; }

private:
    std::deque<Block> blocks_;
    std::size_t taken_ = 0;  // of the first block
    std::size_t size_ = 0;
};

}  // namespace sendspind
