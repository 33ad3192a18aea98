#pragma once

#include "ctl/request.hpp"

/// `sendspinctl server ...`
namespace sendspind::ctl {

void show_server(const Request& request);
void list_players(const Request& request);
void list_groups(const Request& request);
void control_player_delay(const Request& request);
void list_live_inputs(const Request& request);
void play_live_input(const Request& request);
void stop_live_input(const Request& request);
/// Calls a method that takes a player.
void ask_about_player(const Request& request, const char* method);
void group_player(const Request& request);
void control_target(const Request& request);
void control_server_volume(const Request& request);
/// For a boolean property of the server.
void control_server_switch(const Request& request, const char* property);
void pair_player(const Request& request);

}  // namespace sendspind::ctl
