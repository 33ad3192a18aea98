#include <fmt/format.h>
#include <array>
#include <cmath>

#include "base/text/text.hpp"
#include "ctl/client/server_proxy.hpp"
#include "ctl/commands/queue_commands.hpp"
#include "ctl/key_reader.hpp"

namespace sendspind::ctl {

void compare_files(const Request& request) {
    const auto event = [](const char* kind) { return Fields{}.add("event", std::string{kind}); };
    const ServerProxy server = request.server(5min);
    const std::array paths{path_for_server(request.arguments[0]),
                           path_for_server(request.arguments[1])};
    // The server ends the comparison by itself if this process dies.
    auto loudness = server.call("BeginComparison", paths[0], paths[1]);
    const auto first_lufs = take<double>(loudness);
    const double difference = first_lufs - take<double>(loudness);

    KeyReader keys;
    request.answer(
        event("begun").add("a", paths[0]).add("b", paths[1]).add("a_louder_by_db", difference),
        fmt::format("A is {} and B is {}. {} is turned down by {:.1f} dB to match.\n"
                    "Press a or b, space to switch, or q to end.",
                    quote(request.arguments[0]), quote(request.arguments[1]),
                    difference > 0 ? 'A' : 'B', std::abs(difference)));
    std::size_t side = 0;
    for (char key = 'a'; key != 'q'; key = keys.next().value_or('q')) {
        if (key != 'a' && key != 'b' && key != ' ') continue;
        const std::size_t wanted = key == ' ' ? 1 - side : key - 'a';
        if (wanted != side) server.call("SwitchComparison", static_cast<std::uint32_t>(wanted));
        side = wanted;
        request.answer(event("playing").add("playing", std::string{"ab"[side]}),
                       fmt::format("Playing {}", "AB"[side]));
    }
    server.call("EndComparison");
}

}  // namespace sendspind::ctl
