#pragma once

#include <string>
#include <vector>

#include "ctl/request.hpp"

namespace sendspind::ctl {

/// Runs the command that `words` name, with its argument. No words mean `status`.
/// Throws Failure, or std::system_error.
void run_command(const std::vector<std::string>& words, Request request);

/// Every command, for --help.
std::string command_help();

}  // namespace sendspind::ctl
