#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <future>
#include <list>
#include <memory>
#include <type_traits>

#include "base/event/mailbox.hpp"

namespace sendspind {

/// Set once nobody wants a job's result any more, so that the job can stop early.
using Abandoned = std::atomic<bool>;

/// Runs work that may block on other threads, and hands each result back to the control thread.
/// Nothing ever waits for a job, not even the destructor, because a read from a dead share may
/// never return. So a job must own all that it uses. Control thread.
///
/// Jobs start in their order. One that only waits, for a disk or the network, gives up its turn to
/// the next, for as long as there are threads to spare.
class Jobs : NonMovable {
public:
    struct Limits {
        std::size_t at_once = 1;  ///< that are making progress
        std::size_t threads = 1;  ///< those and the ones that wait. With 1, none overtakes another
    };
    /// Setting it cancels the job: it will not start, and its `then` will not be called.
    using Ticket = std::shared_ptr<Abandoned>;

    explicit Jobs(EventLoop& loop) : Jobs{loop, Limits{}} {}
    Jobs(EventLoop& loop, Limits limits);
    /// Cancels every job.
    ~Jobs();

    /// Calls `job(abandoned)` on another thread, and destroys it there. Then it calls `then` on
    /// this one, with a std::future that holds what the job has returned or thrown. `then` must not
    /// destroy this object.
    template <typename Job, typename Then>
    Ticket run(Job job, Then then) {
        using Result = std::invoke_result_t<Job&, const Abandoned&>;
        auto promise = std::make_shared<std::promise<Result>>();
        const auto future = std::make_shared<std::future<Result>>(promise->get_future());
        auto work = [promise = std::move(promise),
                     job = std::move(job)](const Abandoned& abandoned) mutable {
            try {
                if constexpr (std::is_void_v<Result>) {
                    job(abandoned);
                    promise->set_value();
                } else {
                    promise->set_value(job(abandoned));
                }
            } catch (const std::exception&) {
                promise->set_exception(std::current_exception());
            }
        };
        return submit(std::move(work),
                      [future, then = std::move(then)]() mutable { then(std::move(*future)); });
    }

    /// How many have not ended.
    [[nodiscard]] std::size_t size() const noexcept { return queued_.size() + running_.size(); }

    /// Drops this reference on another thread, since freeing a thing or closing its file may take
    /// long.
    static void dispose(std::shared_ptr<const void> thing);
    /// Blocks until no job of the process is left, or for that long. Returns whether none is.
    static bool wait_for_all(Duration longest);

private:
    struct Shared;
    struct Entry {
        std::shared_ptr<Shared> shared;
        std::function<void()> then;
        Duration cpu_time{};  // of its thread, at the last check
        bool waits = false;
    };
    struct Return;

    Ticket submit(std::function<void(const Abandoned&)> work, std::function<void()> then);
    void start_next();
    void finish(const Shared* shared);
    void check_progress();

    Limits limits_;
    Mailbox mailbox_;
    std::shared_ptr<Return> return_;
    std::deque<Entry> queued_;
    std::list<Entry> running_;
    Timer check_;
};

}  // namespace sendspind
