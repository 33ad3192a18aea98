#pragma once

#include "server/house/additions.hpp"
#include "server/library/library.hpp"
#include "server/live/live_inputs.hpp"

namespace sendspind {

struct ServerConfig {
    ClientList::Settings clients;
    TransportSettings transport;
    LiveSettings live;
    std::vector<std::string> paths;  ///< absolute, or URLs
    bool paths_asked_for = false;    ///< on the command line, and not just configured
    std::filesystem::path state_folder;
};

/// All that others may know of the server and one group at one moment, but for their lists.
struct ServerSnapshot {
    std::string id;
    std::string name;
    int port = 0;
    std::string state;           ///< playing, buffering, paused or stopped
    std::string silence_reason;  ///< a sentence, or empty
    std::uint32_t current = 0;
    Track track;
    std::size_t queue_length = 0;
    Repeat repeat = Repeat::off;
    bool shuffled = false;
    std::string group;
    GroupVolume group_volume;
    unsigned queue_edits = 0;
    std::string live_input;  ///< that the group has in place of its queue, or empty
    bool is_target = false;
    Duration crossfade{};
    LibraryStatus collection;
};

/// All that the server runs: its stored state, its clients, its groups, its live inputs and its
/// music. Control thread.
///
/// A request that throws, BadInput or Refusal, has changed nothing.
class Server final : Group::Owner, Library::Owner, NonMovable {
public:
    /// Each is called on the loop, and may be empty.
    struct Observer {
        std::function<void()> on_change;
        std::function<void(const GroupId&, const BufferStatus&)> on_buffer;
        std::function<void(const GroupId&, std::uint32_t id, const std::string& reason)> on_skipped;
    };

    /// Throws if it cannot start.
    Server(EventLoop& loop, const ServerConfig& config);

    ~Server() override { stopping_ = true; }
    void shut_down(std::function<void()> done);
    void observe(Observer observer) { observers_.push_back(std::move(observer)); }

    /// Calls back later, because folders are read on another thread.
    void add(const GroupId& group, std::vector<std::string> paths, const Timing& timing,
             Addition::OnAdded on_added);
    void add(Addition addition);
    /// Calls back later, with a file's loudness in LUFS, or else with a clause on why it has none.
    void measure(const std::string& path,
                 std::function<void(double, const std::string&)> on_measured);

    [[nodiscard]] ClientList& clients() noexcept { return clients_; }
    [[nodiscard]] GroupList& groups() noexcept { return groups_; }
    [[nodiscard]] Library& collection() noexcept { return collection_; }
    [[nodiscard]] ServerStore& store() noexcept { return store_; }
    [[nodiscard]] LiveInputs& live() noexcept { return live_; }
    [[nodiscard]] ServerSnapshot snapshot(Group& group);
    /// One line for people: what is playing, or why nothing is.
    [[nodiscard]] std::string summary();

private:
    /// Whether the target's queue is to be made from the paths of this start.
    enum class Refill { none, due, running };

    void restore(const std::vector<std::string>& paths, bool asked_for);
    void on_command(const Client& client, Json command);
    void refresh();
    [[nodiscard]] std::string silence_reason(const Group& group) const;

    [[nodiscard]] bool wants_everything() const override { return refill_ == Refill::due; }
    void on_found(ScanFindings findings) override;
    void on_scanned(std::function<void()> done) override;
    void on_change() override;
    void on_transport() override;
    void on_queue_edited(const Group& group, const JsonObject& edit) override;
    void on_buffer(const Group& group, const BufferStatus& status) override;
    void on_skipped(const Group& group, const Passage& passage, const std::string& reason) override;

    Mailbox mailbox_;
    std::string name_;
    ServerStore store_;
    std::vector<Observer> observers_;
    bool shutting_down_ = false;
    log::Limiter skips_{20, 1s};
    Timer refresh_;
    ClientList clients_;
    GroupList groups_;
    LiveInputs live_;
    Additions additions_;
    Refill refill_ = Refill::none;
    std::string origin_;                        // tells the paths of this start from any others
    std::optional<unsigned> edits_when_empty_;  // the target's, once a refill has found nothing
    RateLimit unfollowed_{1, 1h};
    Library collection_;
    std::atomic<bool> stopping_{false};
    Worker gatherer_;
};

}  // namespace sendspind
