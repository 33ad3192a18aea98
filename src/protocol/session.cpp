#include "protocol/session.hpp"

namespace sendspind {
namespace {

std::optional<Event> read_command(Json player) {
    const auto command = player["command"].string();
    if (command == "volume") return event::SetVolume{player["volume"].integer()};
    if (command == "mute") return event::SetMute{player["mute"].boolean()};
    if (command == "set_output_delay") {
        return event::SetOutputDelay{player["output_delay_ms"].integer()};
    }
    return std::nullopt;
}

}  // namespace

void Session::send_time(LocalTime now) {
    const auto stamp = std::chrono::floor<std::chrono::microseconds>(now).time_since_epoch();
    send("client/time", JsonObject{}.integer("client_transmitted", stamp.count()));
}

std::optional<Event> Session::read_common(const Message& message) {
    if (message.type == "server/time") return read_time_reply(message.payload);
    if (activation_.player) return read_player_message(message);
    return std::nullopt;
}

std::optional<Event> Session::read_player_message(const Message& message) {
    const auto& [type, payload] = message;
    if (type == "server/command") {
        if (const auto player = payload.find("player")) return read_command(*player);
    } else if (type == "stream/start") {
        if (const auto player = payload.find("player")) {
            return event::StreamStart{stream_.emplace(read_stream_format(*player))};
        }
    } else if (type == "stream/clear" && names_player(payload)) {
        event::StreamClear clear;
        if (const auto from = payload.find("from_timestamp")) {
            clear.from = read_server_time(from->integer());
        }
        if (stream_) return clear;
    } else if (type == "stream/end" && names_player(payload) && stream_) {
        stream_.reset();
        return event::StreamEnd{};
    }
    return std::nullopt;
}

std::optional<event::Audio> Session::read_audio(ByteView message, std::size_t header_bytes) const {
    if (message.size() < header_bytes) {
        throw BadInput{"an audio message of {} bytes is shorter than its header", message.size()};
    }
    const auto stamp = static_cast<std::int64_t>(read_big_endian(message.subspan(1, 8)));
    const ServerTime due = read_server_time(stamp);
    if (!stream_) return std::nullopt;
    return event::Audio{*stream_, due, std::nullopt, message.subspan(header_bytes)};
}

event::Activated Session::activate(Activities activities, bool player) {
    if (!player) stream_.reset();
    return activation_ = {activities, player};
}

}  // namespace sendspind
