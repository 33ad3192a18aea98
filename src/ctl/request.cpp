#include "ctl/request.hpp"

#include <cstdio>

#include "base/error.hpp"
#include "base/text.hpp"

namespace sendspind::ctl {

void Request::answer(const Fields& fields, std::string_view text) const {
    std::string out = json ? fields.json() : std::string{text};
    if (!out.empty() && out.back() != '\n') out += '\n';
    // Flushed, since a script may be reading events from a pipe.
    check_errno(std::fputs(out.c_str(), stdout), "cannot write");
    check_errno(std::fflush(stdout), "cannot write");
}

void complain(std::string_view message) {
    std::fputs(fmt::format("sendspinctl: {}\n", printable(message)).c_str(), stderr);
}

}  // namespace sendspind::ctl
