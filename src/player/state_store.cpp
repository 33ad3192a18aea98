#include "player/state_store.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include "base/error.hpp"
#include "base/file.hpp"
#include "protocol/base64.hpp"
#include "protocol/messages.hpp"

namespace sendspind {
namespace {

constexpr const char* kIdentityFile = "identity.json";
constexpr const char* kSettingsFile = "settings.json";

JsonObject versioned() {
    return JsonObject{}.integer("version", StateStore::kFormatVersion);
}

JsonObject write_settings(const Settings& settings) {
    return versioned()
        .integer("volume", settings.volume)
        .boolean("muted", settings.muted)
        .integer("output_delay_ms", settings.output_delay_ms)
        .string("last_playback_server", settings.last_playback_server);
}

Settings read_settings(Json json) {
    return {static_cast<int>(json["volume"].integer(0, 100)), json["muted"].boolean(),
            static_cast<int>(json["output_delay_ms"].integer(0, kLargestOutputDelayMs)),
            std::string{json["last_playback_server"].string()}};
}

/// The public key is stored too, so that damage to the private one is noticed.
KeyPair read_identity(Json json) {
    const auto pair =
        KeyPair::from_secret(key_from_base64(json["private_key"].string(), "private_key"));
    if (pair.public_key != key_from_base64(json["client_id"].string(), "client_id")) {
        throw BadInput{"private_key does not belong to client_id"};
    }
    return pair;
}

/// Renames a file to a name that no earlier casualty has. Returns that name, or nothing.
std::optional<std::string> set_aside(const std::filesystem::path& path) {
    std::error_code error;
    std::string aside = path.string() + ".damaged";
    for (int n = 2; std::filesystem::exists(aside, error); ++n) {
        aside = fmt::format("{}.damaged.{}", path.string(), n);
    }
    std::filesystem::rename(path, aside, error);
    return error ? std::nullopt : std::optional{aside};
}

}  // namespace

StateStore::StateStore(std::filesystem::path folder, Settings first_settings)
    : folder_{std::move(folder)}, settings_{std::move(first_settings)} {
    lock_folder();
    const Loaded settings =
        load(kSettingsFile, [&](Json json) { settings_ = read_settings(json); });
    const Loaded identity =
        load(kIdentityFile, [&](Json json) { identity_ = read_identity(json); });

    settings_writable_ = settings != Loaded::unreadable;
    if (settings == Loaded::absent) save(kSettingsFile, write_settings(settings_));
    if (identity != Loaded::whole) {
        identity_ = KeyPair::generate();
        log::info("made a new identity: servers will see this room as a new player");
    }
    if (identity == Loaded::absent) {
        save(kIdentityFile, versioned()
                                .string("client_id", to_base64url(identity_.public_key))
                                .string("private_key", to_base64url(identity_.secret)));
    }
}

void StateStore::lock_folder() {
    namespace fs = std::filesystem;
    std::error_code error;  // writing will fail too, and say why
    if (fs::create_directories(folder_, error))
        fs::permissions(folder_, fs::perms::owner_all, error);
    lock_ = Fd{open(folder_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)};
    if (lock_ && flock(lock_.get(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        throw std::runtime_error{fmt::format(
            "another sendspind is using {}: give each its own --instance or --state-dir",
            folder_.string())};
    }
}

/// A damaged file is set aside, and is then absent. An unreadable one must be left alone.
StateStore::Loaded StateStore::load(const std::string& name,
                                    const std::function<void(Json)>& read) {
    const auto path = folder_ / name;
    std::int64_t version = 0;
    try {
        const auto text = read_file(path);
        if (!text) return Loaded::absent;
        JsonParser parser;
        const Json json = parser.parse(*text);
        version = json["version"].integer(1, INT32_MAX);
        if (version <= kFormatVersion) {
            read(json);
            return Loaded::whole;
        }
    } catch (const BadInput& error) {
        const auto aside = set_aside(path);
        log::error("{} is damaged ({}); {}", path.string(), error.what(),
                   aside ? "it is kept as " + *aside : "it is left as it is");
        return aside ? Loaded::absent : Loaded::unreadable;
    } catch (const std::system_error& error) {
        log::error("{}; going on without it", error.what());
        return Loaded::unreadable;
    }
    throw std::runtime_error{
        fmt::format("{} is in format {}, from a later release; this one reads up to format {}",
                    path.string(), version, kFormatVersion)};
}

void StateStore::update(const Settings& settings) {
    if (settings == settings_) return;
    settings_ = settings;
    if (settings_writable_) save(kSettingsFile, write_settings(settings_));
}

void StateStore::save(const std::string& name, const JsonObject& contents) {
    const std::scoped_lock lock{mutex_};
    if (pending_.insert_or_assign(name, contents.text() + '\n').second) {
        worker_.submit([this] { write_pending(); });
    }
}

void StateStore::write_pending() noexcept {
    std::unique_lock lock{mutex_};
    const auto files = std::exchange(pending_, {});
    lock.unlock();
    for (const auto& [name, contents] : files) {
        try {
            write_file_atomically(folder_ / name, contents);
        } catch (const std::exception& error) {
            failures_.warning("{}; it will not survive a restart", error.what());
        }
    }
}

}  // namespace sendspind
