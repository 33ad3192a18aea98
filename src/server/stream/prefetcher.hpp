#pragma once

#include <set>

#include "server/queue/play_queue.hpp"
#include "server/stream/decoder_pool.hpp"

namespace sendspind {

/// Holds a buffer for the passage that is being mixed and for the next few, so that a skip need not
/// wait for the disk. Others fill the buffers. Control thread.
///
/// The buffers follow the queue as it was at the last start_at(). Only the first has been taken
/// from.
class Prefetcher {
public:
    /// The one that is mixed, the next, and two more.
    static constexpr std::size_t kPassages = 4;

    /// The queue must outlive it.
    Prefetcher(PlayQueue& queue, OpenSource open_source)
        : queue_{queue}, open_source_{std::move(open_source)} {}

    /// Makes passage `id` the first, `from` into its file, and keeps the buffers that still serve.
    /// With no id, it holds nothing.
    void start_at(std::uint32_t id, Duration from);
    /// Moves on from a first passage that has been mixed to its end. Returns the frames that it
    /// had left.
    DecodedFrames advance();
    /// Undoes advance(), as often as it was called since `finished` was the first.
    void go_back_to(std::shared_ptr<PassageBuffer> finished);
    /// Drops the buffers that could not play from their start again.
    void drop_used();
    /// Replaces a buffer after the first with an empty one.
    void renew(std::size_t index);
    /// Frees a little of the audio of buffers that have gone. Returns whether there is more.
    bool free_some();

    [[nodiscard]] bool empty() const noexcept { return buffers_.empty(); }
    /// 0 if it is empty.
    [[nodiscard]] std::uint32_t current_id() const noexcept {
        return empty() ? 0 : current().passage().id;
    }
    /// It must not be empty.
    [[nodiscard]] PassageBuffer& current() const noexcept;
    /// The one after buffer `index`, or null.
    [[nodiscard]] const PassageBuffer* after(std::size_t index) const noexcept {
        return index + 1 < buffers_.size() ? buffers_[index + 1].get() : nullptr;
    }
    [[nodiscard]] const DecoderPool::Buffers& buffers() const noexcept { return buffers_; }

private:
    DecodedFrames retire(PassageBuffer& buffer);

    PlayQueue& queue_;
    OpenSource open_source_;
    DecoderPool::Buffers buffers_;
    /// Kept here so that neither a decoder that hangs holds on to them, nor dropping a tail frees a
    /// minute of them at once.
    std::set<DecodedFrames::Block> retired_;
};

}  // namespace sendspind
