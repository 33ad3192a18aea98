#pragma once

#include <optional>

#include <termios.h>

#include "base/handle.hpp"
#include "ctl/interrupts.hpp"

namespace sendspind::ctl {

/// Reads standard input a key at a time. While it lives, a terminal neither echoes nor waits for
/// Enter.
class KeyReader : NonMovable {
public:
    KeyReader();
    ~KeyReader();

    /// In lower case. Nothing at the end of the input, or after an interrupt.
    std::optional<char> next();

private:
    Interrupts interrupts_;
    std::optional<termios> saved_;
};

}  // namespace sendspind::ctl
