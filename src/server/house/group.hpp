#pragma once

#include "base/event/mailbox.hpp"
#include "server/house/group_members.hpp"
#include "server/live/live_choice.hpp"

namespace sendspind {

/// A group's music: its queue, the transport that plays that, and any live input that plays in its
/// place. It gives the transport the time, a timer and decoder threads. Control thread.
///
/// A request that throws, BadInput or Refusal, has changed nothing.
class Group final : Transport::Listener, NonMovable {
public:
    /// None of these may call a function that changes the group.
    class Owner {
    public:
        virtual ~Owner() = default;
        /// The state or the passage that is heard has changed, or the position has jumped.
        virtual void on_transport() = 0;
        virtual void on_queue_edited(const Group& group, const JsonObject& edit) = 0;
        /// Its members must be told of something else.
        virtual void on_change() = 0;
        virtual void on_buffer(const Group& group, const BufferStatus& status) = 0;
        virtual void on_skipped(const Group& group, const Passage& passage,
                                const std::string& reason) = 0;
    };

    /// `clients` and `owner` must outlive it.
    Group(EventLoop& loop, GroupId id, PlayQueue queue, const TransportSettings& settings,
          ClientList& clients, Owner& owner);

    /// Each group's members get the other's queue and position. Live inputs stay with the members.
    void exchange_with(Group& other);
    /// Call it when the members or what they need may have changed, before they are updated.
    void refresh();

    /// Resumes a live input that was paused. Otherwise it takes the group back for the queue.
    void play();
    void pause();
    void stop();
    /// These go by chapters, in a file that has any.
    void next();
    void previous();
    /// Keeps the state, except that a stopped group is then paused.
    void go_to(QueuePosition place);
    void play_passage(std::uint32_t id);
    /// Goes on in that passage from the same position, for comparing two versions of a recording.
    void switch_to(std::uint32_t id);
    /// From the start of the passage.
    void seek(Duration position);
    void seek_by(Duration offset);

    /// At the end of the queue. Returns the new ids.
    std::vector<std::uint32_t> add(std::span<const Passage> passages);
    /// Call it once all that belongs together has been added.
    void shuffle_added(std::size_t n);
    /// Moves the last `n` so that they play next. Returns the id of the first of them, or 0.
    std::uint32_t bring_forward(std::size_t n);
    void set_following(bool following) { queue_.set_following(following); }
    void remove(std::uint32_t id);
    void move(std::uint32_t id, std::size_t place);
    void clear();
    void set_repeat(Repeat repeat);
    /// Nothing for the server's own setting.
    void set_crossfade(std::optional<Duration> overlap);
    void set_shuffled(bool shuffled);
    /// Throws Refusal if no member has a volume.
    void set_volume(std::int64_t volume) const;

    [[nodiscard]] const GroupId& id() const noexcept { return id_; }
    [[nodiscard]] GroupMembers members() const { return {clients_, id_}; }
    [[nodiscard]] const PlayQueue& queue() const noexcept { return queue_; }
    [[nodiscard]] const Transport& transport() const noexcept { return transport_; }
    [[nodiscard]] LiveChoice& live() noexcept { return live_; }
    [[nodiscard]] const LiveChoice& live() const noexcept { return live_; }
    /// Whether it is meant to play, its queue or a live input.
    [[nodiscard]] bool playing() const noexcept;
    /// What its players are to be sent. Null if there is nothing.
    [[nodiscard]] Timeline* timeline() noexcept;
    /// These count the changes to the queue, and the jumps of the position.
    [[nodiscard]] unsigned edits() const noexcept { return edits_; }
    [[nodiscard]] unsigned seeks() const noexcept { return seeks_; }
    [[nodiscard]] CoverCache& covers() noexcept { return covers_; }
    /// Null if the queue does not have it.
    [[nodiscard]] const Passage* find(std::uint32_t id) const noexcept;
    /// What is heard now.
    [[nodiscard]] QueuePosition place() const noexcept;
    /// The same, from the start of the passage.
    [[nodiscard]] Duration position() const;
    /// Empty until the passage that is heard has been opened.
    [[nodiscard]] Track track() const;

private:
    void edited(std::uint32_t successor = 0);
    void update_transport();
    void on_decoded();
    [[nodiscard]] std::unique_ptr<Source> open_source(const Passage& passage,
                                                      const Abandoned& abandoned) const;
    [[nodiscard]] std::vector<Duration> chapters() const;
    [[nodiscard]] Duration seek_limit() const;

    void on_update_due() override { update_.start(0s); }
    void on_cut() override;
    void on_splice(ServerTime time) override;
    void on_audio() override;
    void on_transport() override { owner_.on_transport(); }
    void on_skipped(const Passage& passage, const std::string& reason) override;

    EventLoop& loop_;
    GroupId id_;
    ClientList& clients_;
    Owner& owner_;
    const TransportSettings settings_;
    PlayQueue queue_;
    std::atomic<bool> shuffled_;  // for the decoders
    Transport transport_;
    LiveChoice live_;
    bool queue_waits_ = false;  // it is paused with the input that has interrupted it
    unsigned edits_ = 0;
    unsigned seeks_ = 0;
    BufferChanges buffer_changes_;
    CoverCache covers_;
    std::uint32_t logged_ = 0;  // the passage that was last said to be playing
    Timer update_;
    Mailbox mailbox_;
    std::atomic<bool> update_posted_{false};  // keeps the decoders from flooding the mailbox
    DecoderPool decoders_;
    Worker disposer_;
};

}  // namespace sendspind
