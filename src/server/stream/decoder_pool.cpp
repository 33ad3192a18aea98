#include "server/stream/decoder_pool.hpp"

#include <algorithm>

namespace sendspind {

void DecoderPool::serve(const Buffers& buffers) {
    for (auto entry = jobs_.begin(); entry != jobs_.end();) {
        const auto present = entry++;
        if (std::ranges::count(buffers, present->first) > 0) continue;
        auto retired = jobs_.extract(present);
        if (retired.mapped()) {
            *retired.mapped() = true;
            retired.key()->abandon();
        }
        Jobs::dispose(std::move(retired.key()));
    }
    for (const auto& buffer : buffers) {
        Jobs::Ticket& job = jobs_[buffer];
        if (job || !buffer->needs_work()) continue;
        DiskJobs& readers = buffer == buffers.front() ? readers_.playing : readers_.coming;
        job = readers.on(buffer->passage().path)
                  .run([buffer](const Abandoned&) { buffer->work(); },
                       [this, &job](std::future<void>) {
                           job = nullptr;
                           on_progress_();
                       });
    }
}

}  // namespace sendspind
