#include "base/event/jobs.hpp"

#include <pthread.h>

#include <algorithm>
#include <condition_variable>
#include <ctime>
#include <mutex>
#include <thread>

#include "base/log.hpp"
#include "base/system/realtime.hpp"

namespace sendspind {

namespace {

constexpr Duration kProgressInterval = 50ms;
/// A job that has had less of a core in that interval is taken to be waiting.
constexpr Duration kLeastProgress = 500us;

/// The threads of all jobs. Each task gets one at once. Any thread.
class JobThreads {
public:
    /// It is never destroyed, since a thread may still be in a read when the process exits.
    static JobThreads& instance() {
        static auto* const kThreads = new JobThreads;
        return *kThreads;
    }

    void start(std::function<void()> task) {
        const std::scoped_lock lock{mutex_};
        tasks_.push_back(std::move(task));
        ++unfinished_;
        if (idle_ >= tasks_.size()) return has_task_.notify_one();
        try {
            std::thread{[this] { serve(); }}.detach();
        } catch (const std::system_error& error) {
            refusals_.warning("a job must wait for a thread: {}", error.what());
        }
    }

    bool wait_for_all(Duration longest) {
        std::unique_lock lock{mutex_};
        return finished_.wait_for(lock, longest, [this] { return unfinished_ == 0; });
    }

private:
    void serve() {
        constexpr Duration kLinger = 5s;
        name_thread("job");
        lower_priority_a_little();
        std::unique_lock lock{mutex_};
        for (;;) {
            ++idle_;
            has_task_.wait_for(lock, kLinger, [this] { return !tasks_.empty(); });
            --idle_;
            if (tasks_.empty()) return;
            std::function<void()> task = std::move(tasks_.front());
            tasks_.pop_front();
            lock.unlock();
            task();
            task = nullptr;
            lock.lock();
            if (--unfinished_ == 0) finished_.notify_all();
        }
    }

    std::mutex mutex_;
    std::condition_variable has_task_;
    std::condition_variable finished_;
    std::deque<std::function<void()>> tasks_;
    std::size_t idle_ = 0;
    std::size_t unfinished_ = 0;
    log::Limiter refusals_;
};

}  // namespace

/// What the control thread and a job's thread both know of the job.
struct Jobs::Shared {
    Abandoned abandoned{false};
    std::function<void(const Abandoned&)> work;  ///< its thread's alone, once it has started
    std::atomic<clockid_t> cpu_clock{0};         ///< of that thread; 0 until it has one
};

/// The way back to the control thread, which a job may outlive.
struct Jobs::Return {
    std::mutex mutex;
    Jobs* jobs = nullptr;
};

Jobs::Jobs(EventLoop& loop, Limits limits)
    : limits_{limits},
      mailbox_{loop},
      return_{std::make_shared<Return>()},
      check_{loop, [this] { check_progress(); }} {
    return_->jobs = this;
}

Jobs::~Jobs() {
    for (const Entry& entry : running_) entry.shared->abandoned = true;
    for (const Entry& entry : queued_) entry.shared->abandoned = true;
    start_next();
    const std::scoped_lock lock{return_->mutex};
    return_->jobs = nullptr;
}

void Jobs::dispose(std::shared_ptr<const void> thing) {
    if (thing) JobThreads::instance().start([held = std::move(thing)] {});
}

bool Jobs::wait_for_all(Duration longest) {
    return JobThreads::instance().wait_for_all(longest);
}

Jobs::Ticket Jobs::submit(std::function<void(const Abandoned&)> work, std::function<void()> then) {
    const auto shared = std::make_shared<Shared>();
    shared->work = std::move(work);
    queued_.push_back({shared, std::move(then)});
    start_next();
    return {shared, &shared->abandoned};
}

void Jobs::start_next() {
    for (const Entry& entry : queued_) {
        if (!entry.shared->abandoned) continue;
        dispose(std::make_shared<decltype(Shared::work)>(std::move(entry.shared->work)));
        entry.shared->work = nullptr;
    }
    std::erase_if(queued_, [](const Entry& entry) { return !entry.shared->work; });

    while (!queued_.empty() && running_.size() < limits_.threads) {
        const auto busy = std::ranges::count(running_, false, &Entry::waits);
        if (static_cast<std::size_t>(busy) >= limits_.at_once) {
            if (!check_.running()) check_.start(kProgressInterval);
            return;
        }
        running_.push_back(std::move(queued_.front()));
        queued_.pop_front();
        JobThreads::instance().start([shared = running_.back().shared, back = return_] {
            clockid_t clock = 0;
            pthread_getcpuclockid(pthread_self(), &clock);
            shared->cpu_clock = clock;
            shared->work(shared->abandoned);
            shared->work = nullptr;
            const std::scoped_lock lock{back->mutex};
            if (Jobs* jobs = back->jobs)
                jobs->mailbox_.post([jobs, ended = shared.get()] { jobs->finish(ended); });
        });
    }
}

void Jobs::finish(const Shared* shared) {
    const auto found = std::ranges::find_if(
        running_, [&](const Entry& one) { return one.shared.get() == shared; });
    const Entry entry = std::move(*found);
    running_.erase(found);
    if (!entry.shared->abandoned) entry.then();
    start_next();
}

void Jobs::check_progress() {
    for (Entry& entry : running_) {
        timespec used{};
        const clockid_t clock = entry.shared->cpu_clock;
        if (clock == 0 || clock_gettime(clock, &used) != 0) continue;
        const Duration now = std::chrono::seconds{used.tv_sec} + Duration{used.tv_nsec};
        entry.waits = entry.cpu_time > 0s && now - entry.cpu_time < kLeastProgress;
        entry.cpu_time = now;
    }
    start_next();
}

}  // namespace sendspind
