#include "bus/player/sounds_interface.hpp"

#include "bus/names.hpp"
#include "bus/option_reader.hpp"

namespace sendspind {
namespace {

using Doubles = std::vector<double>;

Vector3 vector_of(const Doubles& xyz) {
    if (xyz.size() != 3) throw BadInput{"a position has 3 numbers, and not {}", xyz.size()};
    return {xyz[0], xyz[1], xyz[2]};
}

Doubles numbers_of(const Vector3& vector) {
    return {vector.x, vector.y, vector.z};
}

/// Takes all that are left.
SourceSettings changed_by(OptionReader options, SourceSettings settings) {
    settings.gain_db = options.take<double>("gain_db", "d").value_or(settings.gain_db);
    settings.pitch = options.take<double>("pitch", "d").value_or(settings.pitch);
    settings.duck_db = options.take<double>("duck_db", "d").value_or(settings.duck_db);
    settings.loop = options.take<bool>("loop", "b").value_or(settings.loop);
    settings.keep = options.take<bool>("keep", "b").value_or(settings.keep);
    settings.offset = options.take<double>("offset", "d");
    if (const auto xyz = options.take<Doubles>("position", "ad")) {
        settings.position = xyz->empty() ? std::nullopt : std::optional{vector_of(*xyz)};
    }
    options.check_done();
    return settings;
}

}  // namespace

SoundsInterface::SoundsInterface(BusObject<RoomSnapshot>& object, SoundBoard& board)
    : object_{object}, board_{board} {
    auto& o = object_;
    o.interface(dbus::kSoundsInterface);
    o.slow_method("Load", {"ha{sv}", {"file", "options"}}, {"u", {"sound"}},
                  [this](sdbus::MethodCall& call) { load(call, false); });
    o.slow_method("PlayFile", {"ha{sv}", {"file", "options"}}, {"u", {"source"}},
                  [this](sdbus::MethodCall& call) { load(call, true); });
    o.method("Unload", {"u", {"sound"}}, {}, [this](std::uint32_t sound) { board_.unload(sound); });
    o.method("Play", {"ua{sv}", {"sound", "options"}}, {"u", {"source"}},
             [this](std::uint32_t sound, const Dictionary& options) {
                 return board_.play(sound, changed_by(OptionReader{options}, {}), object_.caller());
             });
    o.method("Update", {"ua{sv}", {"source", "options"}}, {},
             [this](std::uint32_t source, const Dictionary& options) {
                 board_.update(source,
                               changed_by(OptionReader{options}, board_.source(source).settings),
                               object_.caller());
             });
    o.method("Stop", {"u", {"source"}}, {}, [this](std::uint32_t source) { board_.stop(source); });
    o.method("StopAll", {}, {}, [this] { board_.stop_all(); });
    o.method("SetListener", {"adad", {"position", "orientation"}}, {},
             [this](const Doubles& position, const Doubles& q) {
                 if (q.size() != 4)
                     throw BadInput{"an orientation has 4 numbers, and not {}", q.size()};
                 board_.set_listener({vector_of(position), {q[0], q[1], q[2], q[3]}});
             });
    declare_queries();
    o.signal("SourceFinished", {"us", {"source", "reason"}});
    board_.on_finished = [this](std::uint32_t source, const char* reason) {
        object_.emit(dbus::kSoundsInterface, "SourceFinished", source, std::string{reason});
    };
}

SoundsInterface::~SoundsInterface() {
    board_.on_finished = nullptr;
    board_.orphan("");
}

void SoundsInterface::declare_queries() {
    object_.method("ListSounds", {}, {"aa{sv}", {"sounds"}}, [this] {
        std::vector<Dictionary> all;
        for (const auto& [id, one] : board_.sounds()) {
            Dictionary& fields = all.emplace_back();
            fields.emplace("id", id);
            fields.emplace("name", one.name);
            fields.emplace("seconds", one.sound->seconds());
            fields.emplace("channels", natural(one.sound->channels()));
        }
        return all;
    });
    object_.method("ListSources", {}, {"aa{sv}", {"sources"}}, [this] {
        std::vector<Dictionary> all;
        for (const auto& [id, one] : board_.sources()) {
            Dictionary& fields = all.emplace_back();
            fields.emplace("id", id);
            fields.emplace("sound", one.sound);
            fields.emplace("name", one.name);
            fields.emplace("gain_db", one.settings.gain_db);
            fields.emplace("pitch", one.settings.pitch);
            fields.emplace("duck_db", one.settings.duck_db);
            fields.emplace("loop", one.settings.loop);
            fields.emplace("position",
                           one.settings.position ? numbers_of(*one.settings.position) : Doubles{});
        }
        return all;
    });
    object_.method("GetStatus", {}, {"a{sv}", {"status"}}, [this] {
        const Pose& listener = board_.listener();
        Dictionary fields;
        fields.emplace("spatialiser", std::string{board_.spatialiser()});
        fields.emplace("position", numbers_of(listener.position));
        fields.emplace("orientation",
                       Doubles{listener.orientation.begin(), listener.orientation.end()});
        fields.emplace("memory_bytes", std::uint64_t{board_.memory()});
        return fields;
    });
}

void SoundsInterface::load(sdbus::MethodCall& call, bool then_play) {
    sdbus::UnixFd file;
    Dictionary given;
    call >> file >> given;
    OptionReader options{given};
    const std::string name{
        truncate_utf8(options.take<std::string>("name", "s").value_or(""), kLongestName)};
    LoadOptions how{options.take<bool>("mono", "b").value_or(false),
                    options.take<bool>("normalise", "b").value_or(false)};
    if (const auto raw = options.take<std::string>("raw", "s")) how.raw = RawFormat::parse(*raw);
    if (!then_play) options.check_done();
    const SourceSettings settings = changed_by(options, {});

    const auto loader = loaders_.emplace(object_.caller(), false);
    const auto result = [=, this](const std::function<std::uint32_t()>& take) {
        const auto [owner, gone] = std::pair{*loader};
        loaders_.erase(loader);
        if (gone && !then_play) return 0U;  // nobody would learn its id
        const std::uint32_t id = take();
        if (gone) board_.orphan(owner);
        return id;
    };
    try {
        loading_.defer(call, [&](const SlowReplies::Finish& finish) {
            const auto on_loaded = [=](const auto& take) {
                finish([&](sdbus::MethodReply& reply) { reply << result(take); });
            };
            if (!then_play) return board_.load(Fd{file.release()}, name, how, on_loaded);
            board_.play_file(Fd{file.release()}, name, how, settings, loader->first, on_loaded);
        });
    } catch (const std::runtime_error&) {
        loaders_.erase(loader);
        throw;
    }
}

void SoundsInterface::on_departure(const std::string& name) {
    for (auto& [loader, gone] : loaders_) gone = gone || loader == name;
    board_.orphan(name);
}

}  // namespace sendspind
