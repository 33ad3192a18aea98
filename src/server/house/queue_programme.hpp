#pragma once

#include <atomic>
#include <functional>
#include <memory>

#include "server/clients/client_list.hpp"
#include "server/house/programme.hpp"

namespace sendspind {

/// What every group plays with. It must outlive them.
struct PlaybackMeans {
    EventLoop& loop;
    TransportSettings settings;
    ClientList& clients;
    Readers& readers;
};

/// Plays a queue. It gives a transport the time, a timer and decoders. It never edits the queue,
/// but is handed each new state of that. Control thread.
class QueueProgramme final : public Programme, Transport::Listener {
public:
    /// None of these may call a function that changes the programme.
    struct Events {
        /// Its listeners must be told of something.
        std::function<void()> on_change;
        /// The state or the passage that is heard has changed, or the position has jumped.
        std::function<void()> on_transport = on_change;
        std::function<void(const BufferStatus&)> on_buffer = [](const auto&) {};
        std::function<void(const Passage&, const std::string& reason)> on_skipped =
            [](const auto&, const auto&) {};
    };

    QueueProgramme(const PlaybackMeans& means, Events events);

    /// The same queue after an edit. If the passage that is heard has gone, its successor plays.
    void edit(PlayQueue edited);
    /// Another queue, at whose start it stands stopped.
    void replace(PlayQueue other);
    /// With nobody listening it holds its position, and goes on from there afterwards.
    void set_requirements(const std::optional<BufferRequirements>& requirements);
    /// Goes there, if the queue has that passage, and into that state.
    void resume(QueuePosition place, Transport::State state);
    void play_passage(std::uint32_t id);
    /// Goes on in that passage from the same position, for comparing two versions of a recording.
    void switch_to(std::uint32_t id);

    void play() override;
    void pause() override;
    void stop() override;
    /// These go by chapters, in a file that has any.
    void next() override;
    void previous() override;
    void seek(Duration position) override;
    void seek_by(Duration offset) override;

    [[nodiscard]] State state() const override;
    [[nodiscard]] bool has_music() const override { return !queue_.empty(); }
    [[nodiscard]] bool has_tracks() const override { return has_music(); }
    [[nodiscard]] Track track() const override;
    [[nodiscard]] std::optional<Progress> progress() const override;
    [[nodiscard]] Duration position() const override;
    [[nodiscard]] std::string cover_source() const override;
    [[nodiscard]] Timeline* timeline() override;

    [[nodiscard]] const PlayQueue& queue() const noexcept { return queue_; }
    [[nodiscard]] const Transport& transport() const noexcept { return transport_; }
    /// What is heard now.
    [[nodiscard]] QueuePosition place() const noexcept;
    /// These count the changes to the queue, and the jumps of the position.
    [[nodiscard]] unsigned edits() const noexcept { return edits_; }
    [[nodiscard]] unsigned seeks() const noexcept { return seeks_; }

    /// It has played to its end, and has gained or lost no passage since.
    bool finished = false;

private:
    void adopt(PlayQueue next, std::uint32_t successor);
    void update_transport();
    [[nodiscard]] std::vector<Duration> chapters() const;
    [[nodiscard]] Duration seek_limit() const;

    void on_update_due() override { update_.start(0s); }
    void on_cut() override;
    void on_splice(ServerTime time) override;
    void on_audio() override;
    void on_transport() override;
    void on_skipped(const Passage& passage, const std::string& reason) override;

    const PlaybackMeans& means_;
    Events events_;
    PlayQueue queue_;
    std::shared_ptr<std::atomic<bool>> shuffled_;  // for the decoders
    DecoderPool decoders_;  // it outlasts the transport, so that it has the last hold on a buffer
    Transport transport_;
    unsigned edits_ = 0;
    unsigned seeks_ = 0;
    BufferChanges buffer_changes_;
    bool has_place_ = false;
    std::uint32_t logged_ = 0;  // the passage that was last said to be playing
    Timer update_;
};

}  // namespace sendspind
