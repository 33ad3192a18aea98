#pragma once

#include "apps/sendspind_options.hpp"

namespace sendspind {

struct CommandLine {
    enum class Action { run, check_config, list_outputs, none };

    Action action = Action::run;  ///< none once the help or the version has been printed
    Overrides overrides;
};

/// Throws BadInput, which names the flag and what it accepts.
CommandLine parse_command_line(int argc, const char* const* argv);

}  // namespace sendspind
