#include "bus/bus_object.hpp"

#include <bit>

#include "bus/names.hpp"

namespace sendspind {
namespace {

/// `character` is one valid UTF-8 sequence.
bool bus_accepts(std::string_view character) noexcept {
    const auto first = static_cast<unsigned char>(character[0]);
    if (character.size() < 3) return first != 0;
    unsigned code = first & (0x7fU >> character.size());
    for (const char rest : character.substr(1)) {
        code = code << 6U | (static_cast<unsigned char>(rest) & 0x3fU);
    }
    return (code & 0xfffeU) != 0xfffe && (code < 0xfdd0 || code > 0xfdef);
}

}  // namespace

std::string bus_text(std::string_view text) {
    std::string out;
    while (!text.empty()) {
        const int length = std::max(1, std::countl_one(static_cast<unsigned char>(text[0])));
        const auto character = text.substr(0, length);
        const bool valid = is_utf8(character);
        out += valid && bus_accepts(character) ? character : "\xef\xbf\xbd";
        text.remove_prefix(valid ? character.size() : 1);
    }
    return out;
}

void with_bus_errors(const std::function<void()>& action) {
    try {
        action();
    } catch (const BadInput& error) {
        throw dbus::make_error(dbus::kInvalidArgument, bus_text(error.what()));
    } catch (const Refusal& refusal) {
        constexpr std::array kNames{dbus::kNotConnected, dbus::kNotSupported, dbus::kNotFound};
        throw dbus::make_error(kNames[static_cast<std::size_t>(refusal.kind)],
                               bus_text(refusal.what()));
    } catch (const std::system_error& error) {
        throw dbus::make_error("org.freedesktop.DBus.Error.Failed", bus_text(error.what()));
    }
}

BusObject::BusObject(sdbus::IConnection& connection, const char* path, Zone& zone)
    : zone_{zone}, object_{sdbus::createObject(connection, sdbus::ObjectPath{path})} {}

void BusObject::refresh(const Snapshot& before, const Snapshot& now) {
    for (const auto& entry : watched_) {
        std::vector<dbus::MemberName> changed;
        for (const Watched& property : entry.second) {
            if (property.differs(before, now)) changed.emplace_back(property.name);
        }
        if (changed.empty()) continue;
        sending([&] {
            object_->emitPropertiesChangedSignal(dbus::InterfaceName{entry.first}, changed);
        });
    }
}

void BusObject::sending(const std::function<void()>& send) noexcept {
    try {
        send();
    } catch (const sdbus::Error& error) {
        log::debug("cannot send a signal: {}", error.getMessage());
    }
}

}  // namespace sendspind
