// How music gets into the queues.
#include "base/text/text.hpp"
#include "crypto/base64.hpp"
#include "server/queue/gather.hpp"
#include "server/server.hpp"
#include "server/sources/loudness.hpp"

namespace sendspind {
namespace {

void check_absolute(const std::string& path) {
    if (!path.starts_with('/')) throw BadInput{"{} is not an absolute path", quote(path)};
}

}  // namespace

/// The same paths as at the last start go on where they were. Others replace the target's queue.
void Server::restore(const std::vector<std::string>& paths, bool asked_for) {
    // A few albums are in the queue before the server says that it is ready.
    constexpr Duration kLongestWait = 1s;
    groups_.restore();
    Bytes all;
    for (const std::string& path : paths) append(all, as_bytes(path + '\0'));
    origin_ = to_base64url(sha256({all}));
    const bool resumable = groups_.target().place().id != 0;
    if (origin_ != groups_.origin || (asked_for && !resumable)) refill_ = Refill::due;
    collection_.rescan();
    collection_.wait_for_scan(kLongestWait);
    additions_.finish_all();
}

void Server::on_found(ScanFindings findings) {
    Addition addition{.passages = std::move(findings.added)};
    if (refill_ == Refill::none) {
        if (!addition.passages.empty() && groups_.follower() == nullptr &&
            unfollowed_.admit(LocalClock::now()))
            log::info("new music joins no queue, until you add a whole music folder to one");
        addition.only_missing = true;
        addition.gone = std::move(findings.gone);
    } else if (refill_ == Refill::due && !addition.passages.empty()) {
        refill_ = Refill::running;
        groups_.origin = origin_;
        Group& target = groups_.target();
        // The owner may have made a queue while the folder was empty or away.
        if (edits_when_empty_.value_or(target.edits()) == target.edits()) {
            target.clear();
            addition.when = Addition::When::now;
        }
        groups_.set_follower(target.id());
    }
    if (!addition.passages.empty() || !addition.gone.empty()) additions_.push(std::move(addition));
}

void Server::on_scanned(std::function<void()> done) {
    const auto then = [this, done = std::move(done)](const auto&, const auto&) {
        if (refill_ == Refill::due && !edits_when_empty_) {
            log::warning("found nothing to play, so the queue stays as it was");
            edits_when_empty_ = groups_.target().edits();
        }
        if (Group* group = groups_.follower(); group != nullptr && refill_ == Refill::running) {
            const PlayQueue& queue = group->queue();
            log::info("queued {} files", queue.size());
            // Each batch has only been shuffled within itself.
            if (const auto place = queue.place_of(group->place().id))
                group->shuffle_added(queue.size() - *place - 1);
        }
        if (refill_ == Refill::running) refill_ = Refill::none;
        done();
    };
    additions_.push({.on_added = then});
}

void Server::add(const GroupId& group, std::vector<std::string> paths, const Timing& timing,
                 Addition::OnAdded on_added) {
    timing.check();
    for (const std::string& path : paths) {
        if (!is_url(path)) check_absolute(path);
    }
    const bool follows = std::ranges::any_of(
        paths, [&](const std::string& path) { return collection_.is_music_folder(path); });
    gatherer_.submit(
        [this, group, paths = std::move(paths), timing, follows, on_added = std::move(on_added)] {
            Gathered gathered = gather(paths, stopping_, timing);
            const auto addition =
                std::make_shared<Addition>(Addition{.group = group,
                                                    .passages = std::move(gathered.passages),
                                                    .problems = std::move(gathered.problems),
                                                    .follows = follows,
                                                    .on_added = on_added});
            mailbox_.post([this, addition] { add(std::move(*addition)); });
        });
}

void Server::add(Addition addition) {
    if (addition.follows) groups_.set_follower(*addition.group);
    additions_.push(std::move(addition));
}

void Server::measure(const std::string& path,
                     std::function<void(double, const std::string&)> on_measured) {
    check_absolute(path);
    gatherer_.submit(
        [this, path, tell = mailbox_.deferred<double, std::string>(std::move(on_measured))] {
            try {
                tell(measure_loudness(path, stopping_), "");
            } catch (const std::runtime_error& error) {
                tell(0, error.what());
            }
        });
}

}  // namespace sendspind
