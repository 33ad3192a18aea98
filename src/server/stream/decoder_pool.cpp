#include "server/stream/decoder_pool.hpp"

#include <algorithm>

#include <utility>
#include "base/system/realtime.hpp"

namespace sendspind {

DecoderPool::DecoderPool(std::function<void()> on_progress)
    : on_progress_{std::move(on_progress)} {}

DecoderPool::~DecoderPool() {
    std::unique_lock lock{mutex_};
    stopping_ = true;
    for (PassageBuffer* buffer : being_decoded_) buffer->abandon();
    lock.unlock();
    changed_.notify_all();
    for (std::thread& thread : threads_) {
        if (thread.joinable()) thread.join();
    }
}

void DecoderPool::serve(const Buffers& buffers) {
    const std::scoped_lock lock{mutex_};
    for (auto& buffer : std::exchange(buffers_, buffers)) {
        if (std::ranges::count(buffers_, buffer) == 0) retired_.push_back(std::move(buffer));
    }
    if (!retired_.empty()) changed_.notify_one();
    for (PassageBuffer* buffer : being_decoded_) {
        if (std::ranges::count(buffers_, buffer, &std::shared_ptr<PassageBuffer>::get) == 0)
            buffer->abandon();
    }
    for (std::thread& thread : threads_) {
        if (!buffers_.empty() && !thread.joinable()) thread = std::thread{[this] { run(); }};
    }
    for (const auto& buffer : buffers_) {
        if (!being_decoded_.contains(buffer.get()) && buffer->needs_work()) changed_.notify_one();
    }
}

void DecoderPool::run() {
    name_thread("decoder");
    lower_priority_a_little();
    for (std::unique_lock lock{mutex_}; !stopping_;) {
        const auto found = std::ranges::find_if(buffers_, [&](const auto& buffer) {
            return !being_decoded_.contains(buffer.get()) && buffer->needs_work();
        });
        if (found == buffers_.end() && !retired_.empty()) {
            Buffers retired = std::exchange(retired_, {});
            lock.unlock();
            retired.clear();
            lock.lock();
            continue;
        }
        if (found == buffers_.end()) {
            changed_.wait(lock);
            continue;
        }
        const std::shared_ptr<PassageBuffer> buffer = *found;
        being_decoded_.insert(buffer.get());
        lock.unlock();
        buffer->work();
        on_progress_();
        lock.lock();
        being_decoded_.erase(buffer.get());
    }
}

}  // namespace sendspind
