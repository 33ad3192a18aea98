#pragma once

#include <condition_variable>
#include <functional>
#include <set>
#include <thread>

#include "server/stream/passage_buffer.hpp"

namespace sendspind {

/// Two threads that keep buffers filled, the earlier in the list first. They start with the first
/// buffer.
class DecoderPool : NonMovable {
public:
    using Buffers = std::vector<std::shared_ptr<PassageBuffer>>;

    /// `on_progress` is called on a decoder thread.
    explicit DecoderPool(std::function<void()> on_progress);
    ~DecoderPool();

    /// Also call it when a buffer has been taken from.
    void serve(const Buffers& buffers);

private:
    void run();

    std::function<void()> on_progress_;
    std::mutex mutex_;
    std::condition_variable changed_;
    Buffers buffers_;
    Buffers retired_;  // freeing one takes a millisecond, which the control thread cannot spare
    std::set<PassageBuffer*> being_decoded_;
    bool stopping_ = false;
    std::array<std::thread, 2> threads_;
};

}  // namespace sendspind
