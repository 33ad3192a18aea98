#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

#include "bus/choice.hpp"
#include "ctl/finder.hpp"

namespace sendspind::ctl {

/// How long the daemon keeps its pairing window open.
inline constexpr std::chrono::seconds kPairingWindow{300};

/// What one run of the program was asked, apart from the command's name.
struct Request {
    BusChoice bus = BusChoice::automatic;
    std::optional<std::string> instance;
    std::optional<std::string> argument;
    bool json = false;
    bool yes = false;
    bool qr = false;
    std::chrono::seconds timeout = kPairingWindow;

    [[nodiscard]] Finder finder(Duration patience = 5s) const { return {bus, instance, patience}; }
    [[nodiscard]] Room room() const { return finder().one(); }

    /// Prints `fields` as a line of JSON, or else `text`, which must be safe for a terminal.
    void answer(const Fields& fields, std::string_view text) const;
    /// The answer of a command that has nothing to tell.
    void done() const { answer({}, ""); }
};

/// Writes a line to standard error, under the program's name.
void complain(std::string_view message);

}  // namespace sendspind::ctl
