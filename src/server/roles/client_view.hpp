#pragma once

#include "server/stream/cover_cache.hpp"
#include "server/stream/timeline.hpp"

namespace sendspind {

/// What a client should have been told, and where its streams come from. What it points to lasts
/// until the client has been given another view.
struct ClientView {
    bool allowed = false;          ///< to have roles
    bool playback = false;         ///< its group is meant to play
    Timeline* timeline = nullptr;  ///< while its group's audio is running
    CoverCache* covers = nullptr;  ///< of its group
    JsonObject group;              ///< the payload of group/update
    JsonObject controller;
    JsonObject metadata;
};

}  // namespace sendspind
