#include "playback/renderer.hpp"

#include <cstring>

namespace sendspind {

Renderer::Renderer(const DeviceFormat& format, FrameQueue& queue, Exchange& exchange,
                   std::function<void()> wake_decoder)
    : queue_{queue},
      wake_decoder_{std::move(wake_decoder)},
      scheduler_{queue, exchange},
      gain_{format.rate},
      writer_{format.sample, format.channels} {}

void Renderer::fill(std::uint8_t* out, std::size_t n, const Presentation& when) noexcept {
    const auto heard = [&](std::size_t frame) {
        return when.heard +
               from_seconds(static_cast<double>(frame) * (1 + when.stretch) / queue_.rate);
    };
    gain_.move_to(scheduler_.begin(when.continuity).gain);

    for (std::size_t done = 0; done < n;) {
        const auto block = std::span{block_}.first(std::min(kBlock, n - done));
        std::uint8_t* to = out + done * writer_.frame_bytes();
        if (!sounding_) gain_.settle();
        sounding_ = scheduler_.render(block, heard(done), when.stretch);
        done += block.size();
        if (sounding_) {
            gain_.apply(block);
            writer_.write(block, to);
            sound_ends_.store(heard(done), std::memory_order_relaxed);
        } else {
            std::memset(to, 0, block.size() * writer_.frame_bytes());
        }
    }
    if (queue_.should_wake_decoder()) wake_decoder_();
}

}  // namespace sendspind
