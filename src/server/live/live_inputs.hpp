#pragma once

#include <list>

#include "server/house/group_list.hpp"
#include "server/live/live_input.hpp"

namespace sendspind {

struct LiveSettings {
    struct Fifo {
        std::string name;
        std::filesystem::path path;
        std::optional<AudioFormat> format;
    };

    std::vector<Fifo> fifos;
    std::vector<std::string> takeovers;  ///< names of those
    LiveTiming timing;
};

/// All that others may know of one live input.
struct LiveStatus {
    std::string name;
    std::string path;   ///< of its FIFO; empty for a room
    std::string state;  ///< idle, sounding or playing
    std::string problem;
    std::vector<std::string> groups;      ///< that it is routed to, by name
    std::vector<std::string> takes_over;  ///< those of them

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
    LiveInputs(EventLoop& loop, const LiveSettings& settings, const AudioFormat& usual_format,
               ServerStore& store, ClientList& clients, GroupList& groups,
               std::function<void()> on_change);

    /// Routes it to the group, and plays it there from now on.
    void play(const std::string& name, const GroupId& group, bool takes_over);
    void stop(const std::string& name, const GroupId& group);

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
    [[nodiscard]] bool always_takes_over(const LiveInput& input) const;
    void set_routes(const LiveInput& input, std::map<GroupId, bool> routes);
    [[nodiscard]] const Client* room_of(const LiveInput& input) const;
    LiveInput* with_key(const std::string& key);
    LiveInput& named(const std::string& name);
    void tell_requirements(LiveInput& input);

    void on_wakefulness(LiveInput& input) override;
    void on_audio(LiveInput& input) override;

    EventLoop& loop_;
    LiveSettings settings_;
    ServerStore& store_;
    ClientList& clients_;
    GroupList& groups_;
    std::function<void()> on_change_;
    std::list<LiveInput> inputs_;  // the FIFOs first, as in the settings
};

}  // namespace sendspind
