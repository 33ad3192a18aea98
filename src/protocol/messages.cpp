#include "protocol/messages.hpp"

#include <algorithm>
#include <array>

namespace sendspind {

std::string_view name_of(Goodbye reason) noexcept {
    constexpr std::array kNames{"another_server",   "shutdown",           "restart", "unauthorized",
                                "pairing_required", "concurrent_attempt", "unpaired"};
    return kNames[static_cast<std::size_t>(reason)];
}

int checked_volume(std::int64_t volume) {
    if (volume < 0 || volume > 100) throw BadInput{"a volume of {} is not from 0 to 100", volume};
    return static_cast<int>(volume);
}

Message read_message(JsonParser& parser, std::string_view text) {
    const Json root = parser.parse(text);
    return {root["type"].string(), root["payload"].object()};
}

std::string write_message(std::string_view type, const JsonObject& payload) {
    return JsonObject{}.string("type", type).object("payload", payload).text();
}

ServerTime read_server_time(std::int64_t microseconds) {
    const std::chrono::microseconds time{microseconds};
    if (time < -kServerTimeLimit || time > kServerTimeLimit) {
        throw BadInput{"the timestamp {} is out of range", microseconds};
    }
    return ServerTime{time};
}

ServerTime read_header_time(ByteView bytes) {
    return read_server_time(static_cast<std::int64_t>(read_big_endian(bytes.first(8))));
}

Bytes write_timed_header(std::uint8_t id, ServerTime time) {
    Bytes header(9);
    header[0] = id;
    write_big_endian(
        std::span{header}.subspan(1),
        std::chrono::round<std::chrono::microseconds>(time).time_since_epoch().count());
    return header;
}

RoleSet read_roles(Json active_roles) {
    RoleSet roles;
    for (std::size_t i = 0; i < kRoleNames.size(); ++i)
        roles.set(static_cast<RoleId>(i), lists(active_roles, kRoleNames[i]));
    return roles;
}

TimeReply read_time_reply(Json payload) {
    const auto sent = payload["client_transmitted"].integer(0, kServerTimeLimit.count());
    return {LocalTime{std::chrono::microseconds{sent}},
            read_server_time(payload["server_received"].integer()),
            read_server_time(payload["server_transmitted"].integer())};
}

bool lists(Json strings, std::string_view wanted) {
    return std::ranges::count(strings.array(), wanted, &Json::string) > 0;
}

bool names_role(Json payload, std::string_view role) {
    const auto roles = payload.find("roles");
    return !roles || lists(*roles, role);
}

JsonObject write_hello(const ClientInfo& info) {
    const DeviceLabel& label = info.label;
    JsonObject device = JsonObject{}
                            .string("product_name", label.product_name)
                            .string("manufacturer", label.manufacturer)
                            .string("software_version", SENDSPIND_VERSION);
    if (label.mac_address && !label.mac_address->empty())
        device.string("mac_address", *label.mac_address);
    return JsonObject{info.support}
        .string("name", info.name)
        .object("device_info", device)
        .strings("supported_roles", info.roles.names());
}

}  // namespace sendspind
