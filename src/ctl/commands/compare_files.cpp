#include "base/text/text.hpp"
#include "ctl/client/server_proxy.hpp"
#include "ctl/commands/queue_commands.hpp"
#include "ctl/failure.hpp"
#include "ctl/key_reader.hpp"

namespace sendspind::ctl {
namespace {

/// Two files at the end of the queue, for as long as it lives. Then the queue is as it was.
class FileComparison : NonMovable {
public:
    explicit FileComparison(const ServerProxy& server)
        : server_{server}, before_{server.status()} {}

    ~FileComparison() {
        try {
            put_back();
        } catch (const std::exception& error) {
            complain(fmt::format("the queue is not as it was: {}", error.what()));
        }
    }

    void add(const std::string& path, double gain_db) {
        auto reply = server_.call(
            "Add", std::vector{path},
            std::map<std::string, sdbus::Variant>{{"gain_db", sdbus::Variant{gain_db}}});
        const auto added = take<std::vector<std::uint32_t>>(reply);
        ids_.insert(ids_.end(), added.begin(), added.end());
        if (added.size() != 1)
            throw Failure{Exit::not_found, "{} could not be queued", quote(path)};
    }

    void begin() const {
        server_.set("Repeat", std::string{"one"});
        server_.call("PlayPassage", ids_[0]);
    }

    void play(std::size_t side) const { server_.call("SwitchTo", ids_[side]); }

private:
    void put_back() const {
        const auto current = static_cast<std::uint32_t>(before_.integer("current"));
        const std::string state = before_.text("state");
        server_.call("Stop");
        if (current != 0) {
            server_.call("SwitchTo", current);
            if (before_.fields("track").integer("duration_ms") > 0)
                server_.call("Seek", before_.integer("position_ms"));
        }
        server_.set("Repeat", before_.text("repeat"));
        for (const std::uint32_t id : ids_) server_.call("Remove", id);
        if (state == "stopped") server_.call("Stop");
        if (state == "playing" || state == "buffering") server_.call("Play");
    }

    const ServerProxy& server_;
    Fields before_;
    std::vector<std::uint32_t> ids_;
};

}  // namespace

void compare_files(const Request& request) {
    const auto event = [](const char* kind) { return Fields{}.add("event", std::string{kind}); };
    const ServerProxy server = request.server(5min);
    const std::array paths{path_for_server(request.arguments[0]),
                           path_for_server(request.arguments[1])};
    const auto loudness = [&](const std::string& path) {
        auto reply = server.call("MeasureLoudness", path);
        return take<double>(reply);
    };
    const double a = loudness(paths[0]);
    const double difference = a - loudness(paths[1]);

    KeyReader keys;
    FileComparison comparison{server};
    comparison.add(paths[0], std::min(0.0, -difference));
    comparison.add(paths[1], std::min(0.0, difference));
    comparison.begin();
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
        if (wanted != side) comparison.play(wanted);
        side = wanted;
        request.answer(event("playing").add("playing", std::string{"ab"[side]}),
                       fmt::format("Playing {}", "AB"[side]));
    }
}

}  // namespace sendspind::ctl
