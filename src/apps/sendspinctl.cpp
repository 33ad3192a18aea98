#include <CLI/CLI.hpp>
#include <algorithm>

#include "base/text/text.hpp"
#include "ctl/commands/commands.hpp"
#include "ctl/failure.hpp"

namespace sendspind::ctl {
namespace {

void add_request_flags(CLI::App& app, Request& request) {
    const auto add = [&](const char* flag, const char* value_name, const char* purpose,
                         const char* accepts, const std::function<bool(const std::string&)>& take) {
        const auto checked = [=](const std::string& value) {
            if (take(value)) return;
            throw Failure{Exit::usage, "{} {}: it accepts {}", flag, quote(value), accepts};
        };
        app.add_option_function<std::string>(flag, checked, purpose)
            ->type_name(value_name)
            ->take_last();
    };
    add("--instance", "NAME", "Which of this machine's rooms; '' is the default one",
        "up to 32 letters, digits, - and _", [&](const std::string& value) {
            request.instance = value;
            return value.size() <= 32 && std::ranges::all_of(value, [](unsigned char c) {
                       return std::isalnum(c) != 0 || c == '-' || c == '_';
                   });
        });
    add("--bus", "BUS", "Where to look: auto (both), system or session", "auto, system, session",
        [&](const std::string& value) {
            if (value == "system") request.bus = BusChoice::system;
            if (value == "session") request.bus = BusChoice::session;
            return value == "auto" || request.bus != BusChoice::automatic;
        });
    app.add_flag("--json", request.json, "Print JSON, an object to a line");
    add("--timeout", "SECONDS", "How long a pairing may take (default 300)",
        "a whole number from 1 to 300", [&](const std::string& value) {
            request.timeout = std::chrono::seconds{parse_integer(value).value_or(0)};
            return request.timeout >= 1s && request.timeout <= kPairingWindow;
        });
    app.add_flag("--qr", request.qr, "Let pair token draw its QR code in a pipe too");
    app.add_flag("--yes", request.yes, "Let pair reset go ahead without asking");
    for (const CommandFlag& flag : command_flags()) {
        const std::string key = flag.name;
        const auto note = [&request, key](const std::string& value) {
            request.settings[key] = value;
        };
        const std::string purpose = fmt::format("For {}: {}", flag.commands, flag.purpose);
        if (flag.value_name.empty()) {
            app.add_flag_callback(
                "--" + key, [note] { note(""); }, purpose);
        } else {
            app.add_option_function<std::string>("--" + key, note, purpose)
                ->type_name(std::string{flag.value_name})
                ->take_last();
        }
    }
}

/// What is left of the command line once the flags are gone.
std::vector<std::string> command_words(const CLI::App& app) {
    std::vector<std::string> words;
    bool flags_over = false;
    for (const std::string& word : app.remaining()) {
        if (flags_over || !word.starts_with("--")) {
            words.push_back(word);
        } else if (word == "--") {
            flags_over = true;
        } else {
            throw Failure{Exit::usage, "{} is not a flag; --help lists them", quote(word)};
        }
    }
    return words;
}

void run_command_line(int argc, const char* const* argv) {
    CLI::App app{"Shows and controls the sendspind rooms and server of this machine.",
                 "sendspinctl"};
    // There are no short flags, since steps and servers' ids may begin with a dash.
    app.set_help_flag("--help", "Print this and exit");
    app.set_version_flag("--version", "sendspinctl " SENDSPIND_VERSION, "Print the version");
    app.get_formatter()->label("OPTIONS", "OPTIONS] [COMMAND");
    app.allow_extras();
    Request request;
    add_request_flags(app, request);
    try {
        app.parse(argc, argv);
        const std::vector<std::string> words = command_words(app);
        if (!words.empty() && (words[0] == "help" || words[0] == "-h")) throw CLI::CallForHelp{};
        run_command(words, request);
    } catch (const CLI::CallForHelp&) {
        fmt::print("{}{}", app.help(), command_help());  // as a footer, CLI11 2.5 would reflow it
    } catch (const CLI::Success& success) {
        app.exit(success);
    } catch (const CLI::ParseError& error) {
        throw Failure{Exit::usage, "{}; --help lists the flags", error.what()};
    }
}

}  // namespace
}  // namespace sendspind::ctl

int main(int argc, char** argv) {
    using namespace sendspind::ctl;
    try {
        run_command_line(argc, argv);
        return static_cast<int>(Exit::ok);
    } catch (const Failure& failure) {
        complain(failure.what());
        return static_cast<int>(failure.code());
    } catch (const std::exception& error) {
        complain(error.what());
        return static_cast<int>(Exit::failed);
    }
}
