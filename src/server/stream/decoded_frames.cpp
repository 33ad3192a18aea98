#include "server/stream/decoded_frames.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cassert>
#include <new>

namespace sendspind {

FrameBlock::FrameBlock(std::span<const Frame> frames) {
    constexpr std::size_t kFewestMappedBytes = 32768;
    if (frames.size_bytes() < kFewestMappedBytes) {
        few_.assign(frames.begin(), frames.end());
        frames_ = few_;
        return;
    }
    void* pages = mmap(nullptr, frames.size_bytes(), PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (pages == MAP_FAILED) throw std::bad_alloc{};
    frames_ = {static_cast<Frame*>(pages), frames.size()};
    std::ranges::copy(frames, frames_.begin());
}

FrameBlock::~FrameBlock() {
    if (frames_.size() != few_.size()) munmap(frames_.data(), frames_.size_bytes());
}

void DecodedFrames::append(Block block) {
    if (block->frames().empty()) return;
    size_ += block->frames().size();
    blocks_.push_back(std::move(block));
}

void DecodedFrames::take(std::size_t n, std::vector<Frame>* out) {
    assert(n <= size_);
    size_ -= n;
    while (n > 0) {
        const auto left = blocks_.front()->frames().subspan(taken_);
        const auto some = left.first(std::min(n, left.size()));
        if (out != nullptr) out->insert(out->end(), some.begin(), some.end());
        n -= some.size();
        taken_ += some.size();
        if (some.size() < left.size()) return;
        blocks_.pop_front();
        taken_ = 0;
    }
}

}  // namespace sendspind
