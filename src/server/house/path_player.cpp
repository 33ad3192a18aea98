#include "server/house/path_player.hpp"

#include <algorithm>

#include "base/size.hpp"
#include "base/text/text.hpp"
#include "crypto/base64.hpp"
#include "server/library/library.hpp"
#include "server/queue/gather.hpp"

namespace sendspind {

namespace {

constexpr std::size_t kQueuedFirst = 200;

bool is_fifo_path(const std::string& path) {
    std::error_code unknown;
    return !is_url(path) && std::filesystem::is_fifo(path, unknown);
}

std::string digest_of(const std::vector<std::string>& paths) {
    Bytes all;
    for (const std::string& path : paths) append(all, as_bytes(path + '\0'));
    return to_base64url(sha256({all}));
}

/// Logs what is left out, unless that will be met again.
std::vector<Passage> gather_paths(std::vector<std::string> paths, const Abandoned& stop,
                                  std::size_t enough) {
    std::erase_if(paths, is_fifo_path);
    Gathered gathered;
    try {
        gathered = gather(paths, stop, {}, enough);
    } catch (const std::exception& error) {
        gathered.problems.emplace_back(error.what());
    }
    if (enough == kLongestQueue) {
        for (const std::string& problem : gathered.problems) log::warning("{}", problem);
    }
    return std::move(gathered.passages);
}

}  // namespace

PathPlayer::PathPlayer(EventLoop& loop, std::vector<std::string> paths, House& house,
                       QueueEditor& editor, LiveInputs& live)
    : paths_{std::move(paths)}, house_{house}, editor_{editor}, jobs_{loop, {2, 2}} {
    if (paths_.empty()) return;
    jobs_.run(
        [fifos = paths_](const Abandoned&) mutable {
            std::erase_if(fifos, std::not_fn(is_fifo_path));
            return fifos;
        },
        [&live](std::future<std::vector<std::string>> fifos) { live.set_path_fifos(fifos.get()); });

    // Formats 1 and 2 have the digest of the paths as they were spelt.
    const std::string as_spelt = digest_of(paths_);
    for (std::string& path : paths_) {
        if (!is_url(path)) path = plain_path(path);
    }
    digest_ = digest_of(paths_);
    bool are_the_same = false;
    bool can_go_on = false;
    for (auto& [id, group] : house_.all()) {
        const std::string& digest = group.queue().paths().digest;
        are_the_same = are_the_same || digest == digest_ || digest == as_spelt;
        can_go_on = can_go_on || (!group.queue().empty() && !group.music().finished);
    }
    if (are_the_same && can_go_on) {
        queue_rest();
    } else {
        queue_first();
    }
}

void PathPlayer::queue_first() {
    const auto gather_first = [paths = paths_](const Abandoned& stop) {
        for (const std::string& path : paths) {
            std::vector<Passage> passages = gather_paths({path}, stop, kQueuedFirst);
            if (!passages.empty()) return passages;
        }
        if (!std::ranges::all_of(paths, is_fifo_path) &&
            gather_paths(paths, stop, kLongestQueue).empty())
            log::warning("found nothing to play, so the queue stays as it was");
        return std::vector<Passage>{};
    };
    jobs_.run(gather_first, [this](std::future<std::vector<Passage>> gathered) {
        std::vector<Passage> passages = gathered.get();
        if (passages.empty()) return;
        const GroupId target = house_.target().id();
        for (auto& [id, group] : house_.all()) {
            if (id != target && !group.queue().paths().digest.empty())
                editor_.edit(
                    id, [](PlayQueue& queue) { queue.set_paths({}); }, [](const auto&) {});
        }
        const auto fill = [passages = std::move(passages), digest = digest_](PlayQueue& queue) {
            queue.set_paths({digest, passages.size()});
            return passages;
        };
        add(target, {fill, Addition::When::replace});
    });
}

/// To the queue that is owed it, if that is still there when the rest has been gathered.
void PathPlayer::queue_rest() {
    const auto is_owed = [](const auto& entry) { return entry.second.queue().paths().taken > 0; };
    if (std::ranges::none_of(house_.all(), is_owed)) return;
    jobs_.run([paths = paths_](
                  const Abandoned& stop) { return gather_paths(paths, stop, kLongestQueue); },
              [this, is_owed](std::future<std::vector<Passage>> gathered) {
                  auto fill = [all = gathered.get()](PlayQueue& queue) {
                      const PlayedPaths owed = queue.paths();
                      // With fewer than before, their disk is away, and the rest is still owed.
                      if (owed.taken == 0 || owed.taken > all.size()) return std::vector<Passage>{};
                      queue.set_paths({owed.digest});
                      const std::size_t end =
                          std::min(all.size(), owed.taken + kLongestQueue - queue.size());
                      log::info("queued {} files", end);
                      return std::vector<Passage>{all.begin() + to_offset(owed.taken),
                                                  all.begin() + to_offset(end)};
                  };
                  const auto owed = std::ranges::find_if(house_.all(), is_owed);
                  if (owed != house_.all().end())
                      add(owed->first, {.passages = std::move(fill), .mixes_in = true});
              });
}

void PathPlayer::add(const GroupId& group, Addition addition) {
    is_editing_ = true;
    addition.policy = QueueFiles::IfDiskFails::go_on;
    const bool is_first = addition.when == Addition::When::replace;
    editor_.add(group, std::move(addition),
                [this, is_first](const std::exception_ptr& refusal, const auto&) {
                    is_editing_ = false;
                    if (refusal)
                        return log::warning("the PATHs are not queued: {}", message_of(refusal));
                    if (is_first) queue_rest();
                });
}

}  // namespace sendspind
