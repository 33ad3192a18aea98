#pragma once

#include <functional>
#include <map>
#include <memory>
#include <vector>

#include "server/readers.hpp"
#include "server/stream/passage_buffer.hpp"

namespace sendspind {

/// Keeps one transport's buffers filled, a few milliseconds of decoding at a time. It never waits
/// for a decoder, and never frees a buffer on this thread. Control thread.
class DecoderPool : NonMovable {
public:
    using Buffers = std::vector<std::shared_ptr<PassageBuffer>>;

    /// `readers` must outlive it.
    DecoderPool(Readers& readers, std::function<void()> on_progress)
        : readers_{readers}, on_progress_{std::move(on_progress)} {}
    ~DecoderPool() { serve({}); }

    /// The first is the one that is being mixed. Call it again after each on_progress, and when a
    /// buffer has been taken from.
    void serve(const Buffers& buffers);

private:
    Readers& readers_;
    std::function<void()> on_progress_;
    std::map<std::shared_ptr<PassageBuffer>, Jobs::Ticket> jobs_;  // null while it has none
};

}  // namespace sendspind
