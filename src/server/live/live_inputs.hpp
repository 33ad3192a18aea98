#pragma once

#include <list>

#include "server/house/house.hpp"
#include "server/live/live_input.hpp"

namespace sendspind {

struct LiveSettings {
    struct Fifo {
        std::string name;
        std::filesystem::path path;
        std::optional<AudioFormat> format;

        bool operator==(const Fifo&) const = default;
    };

    std::vector<Fifo> fifos;
    std::vector<std::string> takeovers;                 ///< names of those
    AudioFormat pipe_format{Codec::pcm, 48000, 16, 2};  ///< of a FIFO that has none of its own
    LiveTiming timing;
};

/// All that others may know of one live input.
struct LiveStatus {
    std::string name;
    std::string path;   ///< of its FIFO; empty for a room
    std::string state;  ///< idle, sounding or playing
    std::string problem;
    std::map<GroupId, bool> routes;  ///< the groups where it plays, and whether it takes each over

    bool operator==(const LiveStatus&) const = default;
};

/// The live inputs, and the groups that each plays to. Control thread.
///
/// An input that wakes plays in those of its groups that are silent, and in those that it takes
/// over. Until the operator routes it, a FIFO has the target group, and a room has none. A request
/// that throws, BadInput or Refusal, has changed nothing.
class LiveInputs final : LiveInput::Owner, NonMovable {
public:
    /// The references must outlive it.
    LiveInputs(EventLoop& loop, ServerStore& store, ClientList& clients, House& house,
               std::function<void()> on_change);

    /// A FIFO that stays as it was plays on. A new timing holds for new inputs only.
    void configure(const LiveSettings& settings);
    /// The FIFOs among the PATHs. Each is named after its file, and takes its groups over.
    void set_path_fifos(const std::vector<std::string>& paths);

    /// Routes it to the group, and plays it there from now on.
    void play(const std::string& name, Group& group, bool takes_over);
    void stop(const std::string& name, Group& group);

    /// Call it when the clients or the groups may have changed, before the clients are updated.
    void refresh();
    /// Call it after that.
    void drop_unused();
    /// Whether that client's line-in has anywhere to play.
    [[nodiscard]] bool wants(const Client& client) const;
    void on_source_audio(const Client& client, int rate, std::span<const Frame> frames);

    [[nodiscard]] std::vector<LiveStatus> statuses() const;
    /// How long a frame of the input at that place in statuses() takes to be heard, and its speed.
    [[nodiscard]] std::pair<Duration, double> timing_of(std::size_t index) const;

private:
    [[nodiscard]] std::map<GroupId, bool> routes_of(const LiveInput& input) const;
    void open_fifos();
    void open_fifo(const LiveSettings::Fifo& fifo, bool takes_over);
    void set_routes(const LiveInput& input, std::map<GroupId, bool> routes);
    [[nodiscard]] const Client* room_of(const LiveInput& input) const;
    LiveInput* with_key(const std::string& key);
    LiveInput& input_for(const std::string& key);
    LiveInput& named(const std::string& name);
    void tell_requirements(LiveInput& input);

    void on_wakefulness(LiveInput& input) override;
    void on_audio(LiveInput& input) override;

    EventLoop& loop_;
    LiveSettings settings_;
    std::vector<LiveSettings::Fifo> path_fifos_;
    ServerStore& store_;
    ClientList& clients_;
    House& house_;
    std::function<void()> on_change_;
    std::list<LiveInput> inputs_;
};

}  // namespace sendspind
