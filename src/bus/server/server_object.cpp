#include "bus/server/server_object.hpp"

#include <algorithm>

#include "base/refusal.hpp"
#include "bus/names.hpp"
#include "bus/server/group_mpris.hpp"

namespace sendspind {
namespace {

using ServerRef = const ServerSnapshot&;
using Text = const std::string&;

constexpr std::size_t kLongestPage = 1000;
constexpr std::size_t kMaxSlowCalls = 64;

Timing timing_from(const Dictionary& given) {
    Timing timing;
    for (const auto& entry : given) {
        const std::string& key = entry.first;
        const std::string type{entry.second.peekValueType()};
        const auto named = [&](const auto& known) { return key == known.first; };
        if (const auto* point = std::ranges::find_if(kTimingPoints, named);
            point != kTimingPoints.end() && type == "d") {
            timing.*point->second = checked_seconds(entry.second.get<double>(), key);
        } else if (const auto* curve = std::ranges::find_if(kTimingCurves, named);
                   curve != kTimingCurves.end() && type == "s") {
            timing.*curve->second = parse_curve(entry.second.get<std::string>());
        } else if (key == "gain_db" && type == "d") {
            timing.gain_db = entry.second.get<double>();
        } else {
            throw BadInput{"{} of type {} is neither a point (d) nor a curve (s)", quote(key),
                           type};
        }
    }
    return timing;
}

Dictionary describe(const Passage& passage, const PassageFailure* failure) {
    Dictionary fields;
    fields.emplace("id", passage.id);
    fields.emplace("path", bus_text(passage.shown_path()));
    if (passage.labels) fields.emplace("title", bus_text(passage.labels->title));
    if (passage.timing.gain_db) fields.emplace("gain_db", *passage.timing.gain_db);
    fields.emplace("failure", bus_text(failure != nullptr ? failure->text : ""));
    for (const auto& [name, member] : kTimingPoints) {
        if (const auto point = passage.timing.*member) fields.emplace(name, to_seconds(*point));
    }
    for (const auto& [name, member] : kTimingCurves) {
        if (const auto curve = passage.timing.*member)
            fields.emplace(name, std::string{kCurveNames[static_cast<std::size_t>(*curve)]});
    }
    return fields;
}

Dictionary describe(const BufferStatus& status) {
    Dictionary fields;
    fields.emplace("id", status.id);
    fields.emplace("state", std::string{name_of(status.state)});
    fields.emplace("percent", natural(status.percent));
    fields.emplace("held_ms", std::int64_t{status.held / 1ms});
    return fields;
}

Duration from_millis(std::int64_t ms) noexcept {
    constexpr std::int64_t kFarthest = 10'000h / 1ms;
    return std::chrono::milliseconds{std::clamp(ms, -kFarthest, kFarthest)};
}

}  // namespace

std::string path_of(const GroupId& group) {
    return fmt::format("{}/{}", dbus::kServerPath, bus_label(group));
}

ServerObject::ServerObject(sdbus::IConnection& connection, Server& server, WebRemote* web,
                           std::optional<GroupId> group)
    : server_{server},
      web_{web},
      group_{std::move(group)},
      announced_{server.snapshot(this->group())},
      slow_{connection},
      object_{connection, (group_ ? path_of(*group_) : dbus::kServerPath).c_str(),
              [this] { return server_.snapshot(this->group()); }} {
    object_.interface(interface());
    declare_properties();
    declare_transport();
    declare_queue();
    declare_players();
    declare_groups();
    declare_live_inputs();
    declare_library();
    declare_web();
    object_.publish();
}

void ServerObject::declare_properties() {
    auto& o = object_;
    o.property("Version", "s", [](ServerRef) { return std::string{SENDSPIND_VERSION}; });
    o.property("Id", "s", [](ServerRef s) { return s.id; });
    o.property("Name", "s", [](ServerRef s) { return bus_text(s.name); });
    o.property("Port", "u", [](ServerRef s) { return natural(s.port); });
    o.property("State", "s", [](ServerRef s) { return s.state; });
    o.property("SilenceReason", "s", [](ServerRef s) { return bus_text(s.silence_reason); });
    o.property("Current", "u", [](ServerRef s) { return s.current; });
    o.property(
        "Track", "a{sv}", [](ServerRef s) { return bus_track(s.track); },
        [](ServerRef a, ServerRef b) { return a.track != b.track; });
    o.property("QueueLength", "u", [](ServerRef s) { return natural(s.queue_length); });
    o.property("Repeat", "s", [](ServerRef s) {
        return std::string{kRepeatNames[static_cast<std::size_t>(s.repeat)]};
    });
    o.settable<std::string>([this](Text mode) { group().set_repeat(parse_repeat(mode)); });
    o.property("Shuffle", "b", [](ServerRef s) { return s.shuffled; });
    o.settable<bool>([this](bool shuffle) { group().set_shuffled(shuffle); });
    o.property("Group", "s", [](ServerRef s) { return bus_text(s.group); });
    o.settable<std::string>(
        [this](Text group) { server_.groups().set_target(server_.groups().named(group)); });
    o.property("Volume", "u",
               [](ServerRef s) { return natural(s.group_volume.volume.value_or(0)); });
    o.settable<std::uint32_t>([this](std::uint32_t volume) { group().set_volume(volume); });
    o.property("Muted", "b", [](ServerRef s) { return s.group_volume.muted.value_or(false); });
    o.settable<bool>([this](bool muted) { group().members().set_muted(muted); });
    o.property("Crossfade", "d", [](ServerRef s) { return to_seconds(s.crossfade); });
    o.settable<double>([this](double seconds) {
        group().set_crossfade(seconds == -1
                                  ? std::nullopt
                                  : std::optional{checked_seconds(seconds, "the crossfade")});
    });
    o.property("LiveInput", "s", [](ServerRef s) { return bus_text(s.live_input); });
}

void ServerObject::declare_transport() {
    auto& o = object_;
    o.method("Play", {}, {}, [this] { group().play(); });
    o.method("Pause", {}, {}, [this] { group().pause(); });
    o.method("Stop", {}, {}, [this] { group().stop(); });
    o.method("Next", {}, {}, [this] { group().next(); });
    o.method("Previous", {}, {}, [this] { group().previous(); });
    o.method("PlayPassage", {"u", {"id"}}, {},
             [this](std::uint32_t id) { group().play_passage(id); });
    o.method("SwitchTo", {"u", {"id"}}, {}, [this](std::uint32_t id) { group().switch_to(id); });
    o.method("Seek", {"x", {"position_ms"}}, {},
             [this](std::int64_t to) { group().seek(from_millis(to)); });
    o.method("SeekRelative", {"x", {"offset_ms"}}, {},
             [this](std::int64_t by) { group().seek_by(from_millis(by)); });
    o.method("GetPosition", {}, {"x", {"position_ms"}},
             [this] { return std::int64_t{group().position() / 1ms}; });
    o.method("GetStats", {}, {"a{sv}", {"stats"}}, [this] {
        const Timeline* timeline = group().timeline();
        Dictionary stats;
        stats.emplace("encodings", natural(timeline != nullptr ? timeline->encodings() : 0));
        return stats;
    });
}

void ServerObject::declare_queue() {
    auto& o = object_;
    o.slow_method("Add", {"asa{sv}", {"paths", "timing"}}, {"auas", {"ids", "problems"}},
                  [this](sdbus::MethodCall& call) { add(call); });
    o.method("Remove", {"u", {"id"}}, {}, [this](std::uint32_t id) { group().remove(id); });
    o.method("Move", {"uu", {"id", "place"}}, {},
             [this](std::uint32_t id, std::uint32_t place) { group().move(id, place); });
    o.method("Clear", {}, {}, [this] { group().clear(); });
    o.method("GetPlace", {"u", {"id"}}, {"i", {"place"}}, [this](std::uint32_t id) {
        const auto place = group().queue().place_of(id);
        return place ? static_cast<std::int32_t>(*place) : -1;
    });
    o.method("GetQueue", {"uu", {"first", "count"}}, {"aa{sv}", {"passages"}},
             [this](std::uint32_t first, std::uint32_t max) {
                 const PlayQueue& queue = group().queue();
                 std::vector<Dictionary> page;
                 for (std::size_t i = first;
                      i < queue.size() && page.size() < std::min<std::size_t>(max, kLongestPage);
                      ++i) {
                     page.push_back(
                         describe(queue.at(queue.id_at(i)), queue.failure_of(queue.id_at(i))));
                 }
                 return page;
             });
    o.method("GetBuffers", {}, {"aa{sv}", {"buffers"}}, [this] {
        std::vector<Dictionary> all;
        for (const BufferStatus& status : group().transport().buffers())
            all.push_back(describe(status));
        return all;
    });
    o.signal("QueueChanged", {});
    o.signal("BufferChanged", {"usu", {"id", "state", "percent"}});
    o.signal("PassageSkipped", {"us", {"id", "reason"}});
}

void ServerObject::defer(sdbus::MethodCall& call,
                         const std::function<void(const SlowReplies::Finish&)>& begin) {
    if (slow_.size() == kMaxSlowCalls)
        throw Refusal{Refusal::Kind::limit, "too many calls are waiting for the disk"};
    slow_.defer(call, begin);
}

void ServerObject::add(sdbus::MethodCall& call) {
    std::vector<std::string> paths;
    Dictionary timing;
    call >> paths >> timing;
    defer(call, [&](const SlowReplies::Finish& finish) {
        server_.add(group().id(), paths, timing_from(timing),
                    [finish](const auto& ids, const auto& problems) {
                        finish([&](sdbus::MethodReply& reply) {
                            dbus::append_array(reply, ids);
                            reply << bus_texts(problems);
                        });
                    });
    });
}

void ServerObject::refresh() {
    const ServerSnapshot before = std::exchange(announced_, server_.snapshot(group()));
    object_.refresh(before, announced_);
    if (before.queue_edits != announced_.queue_edits || before.group != announced_.group)
        object_.emit(interface(), "QueueChanged");
    if (group_) return;
    const auto players = std::exchange(announced_players_, server_.clients().statuses());
    if (players != announced_players_) object_.emit(interface(), "PlayersChanged");
    const auto inputs = std::exchange(announced_inputs_, server_.live().statuses());
    if (inputs != announced_inputs_) object_.emit(interface(), "LiveInputsChanged");
}

void ServerObject::on_buffer(const GroupId& group, const BufferStatus& status) {
    if (group != this->group().id()) return;
    object_.emit(interface(), "BufferChanged", status.id, std::string{name_of(status.state)},
                 natural(status.percent));
}

void ServerObject::on_skipped(const GroupId& group, std::uint32_t id, const std::string& reason) {
    if (group == this->group().id())
        object_.emit(interface(), "PassageSkipped", id, bus_text(reason));
}

}  // namespace sendspind
