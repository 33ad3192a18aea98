#include "ctl/key_reader.hpp"

#include <cctype>

#include <unistd.h>

namespace sendspind::ctl {

KeyReader::KeyReader() {
    termios mode{};
    if (tcgetattr(STDIN_FILENO, &mode) != 0) return;
    saved_ = mode;
    mode.c_lflag &= ~static_cast<tcflag_t>(ICANON | ECHO);
    mode.c_cc[VMIN] = 1;
    mode.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

KeyReader::~KeyReader() {
    if (saved_) tcsetattr(STDIN_FILENO, TCSANOW, &*saved_);
}

std::optional<char> KeyReader::next() {
    constexpr unsigned char kControlD = 4;
    pollfd input{STDIN_FILENO, POLLIN, 0};
    while (!interrupts_.raised() && poll(&input, 1, 0) == 0)
        interrupts_.wait({input}, std::nullopt);
    unsigned char key = 0;
    if (interrupts_.raised() || read(STDIN_FILENO, &key, 1) != 1 || key == kControlD)
        return std::nullopt;
    return static_cast<char>(std::tolower(key));
}

}  // namespace sendspind::ctl
