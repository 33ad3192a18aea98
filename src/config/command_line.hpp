#pragma once

#include "config/common_options.hpp"

namespace sendspind {

struct Program {
    std::string name;
    std::string purpose;
    bool lists_outputs = false;
    bool takes_paths = false;  ///< as the words without a flag
    /// Otherwise this judges each such word. It throws BadInput.
    std::function<void(const std::string&)> check_word;
};

struct CommandLine {
    enum class Action { run, check_config, list_outputs, list_all_outputs, list_inputs, none };

    Action action = Action::run;  ///< none once the help or the version has been printed
    Overrides overrides;
};

/// Tries the flags on `settings`. Throws BadInput, which names the flag and what it accepts.
CommandLine parse_command_line(int argc, const char* const* argv, SettingTable settings,
                               const Program& program);

}  // namespace sendspind
