#pragma once

#include "ctl/request.hpp"

namespace sendspind::ctl {

/// `sendspinctl server ...`, for the music folders and the web remote.
void show_library(const Request& request);
void rescan_library(const Request& request);
void search_library(const Request& request);
void show_web_link(const Request& request);

}  // namespace sendspind::ctl
