#pragma once

#include <variant>

#include "player/engine.hpp"
#include "player/switchboard.hpp"

namespace sendspind {

enum class PlaybackState { playing, paused, stopped };

/// All that others may know of a room at one moment, but for its statistics and secrets.
struct Snapshot {
    std::string id;
    std::string name;
    PlayerState player;
    PlaybackState state = PlaybackState::stopped;

    ConnectionState connection = ConnectionState::listening;
    std::string waiting_for;  ///< while no server is admitted
    int port = 0;
    ServerInfo server;
    std::string server_address;
    bool encrypted = false;
    bool paired = false;
    bool unpaired_access = false;
    std::string sync;

    Group group;
    Controller controller;
    Track track;
    std::string cover_path;
    unsigned seeks = 0;

    std::string format;
    std::string output_name;
    OutputStatus output;
};

std::string_view name_of(PlaybackState state) noexcept;

/// Why nothing can be heard, as a sentence. Empty when something can.
std::string silence_reason(const Snapshot& room);
/// What is playing, or why nothing is.
std::string summary(const Snapshot& room);

/// Figures that change all the time, by name.
using Statistic = std::variant<double, std::uint64_t, bool>;
using Statistics = std::vector<std::pair<std::string, Statistic>>;

/// As docs/status.md describes it.
JsonObject to_json(const Snapshot& room, const Statistics& statistics);

}  // namespace sendspind
