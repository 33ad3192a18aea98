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
    if (message.type == "stream/end") return read_end(message.payload);
    if (message.type == "stream/start" && activation_.roles.artwork &&
        message.payload.find("artwork")) {
        artwork_streaming_ = true;
    }
    if (activation_.roles.player) return read_player_message(message);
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
    } else if (type == "stream/clear" && names_role(payload, "player")) {
        event::StreamClear clear;
        if (const auto from = payload.find("from_timestamp")) {
            clear.from = read_server_time(from->integer());
        }
        if (stream_) return clear;
    }
    return std::nullopt;
}

std::optional<Event> Session::read_end(Json payload) {
    const event::StreamEnd end{names_role(payload, "player") && stream_,
                               names_role(payload, "artwork") && artwork_streaming_};
    if (end.player) stream_.reset();
    if (end.artwork) artwork_streaming_ = false;
    if (!end.player && !end.artwork) return std::nullopt;
    return end;
}

event::ServerState Session::read_state(Json payload, Metadata metadata,
                                       Controller controller) const {
    const auto update = [&](std::string_view key, auto& value, auto read) {
        if (const auto object = payload.find(key)) {
            read(*object, value);
        } else {
            value = {};
        }
        return value;
    };
    event::ServerState state;
    if (activation_.roles.metadata && payload.has("metadata")) {
        state.metadata = update("metadata", metadata, read_metadata);
    }
    if (activation_.roles.controller && payload.has("controller")) {
        state.controller = update("controller", controller, read_controller);
    }
    return state;
}

std::optional<event::Audio> Session::read_audio(ByteView message, std::size_t header_bytes) const {
    if (message.size() < header_bytes) {
        throw BadInput{"an audio message of {} bytes is shorter than its header", message.size()};
    }
    const ServerTime due = read_header_time(message.subspan(1));
    if (!stream_) return std::nullopt;
    return event::Audio{*stream_, due, std::nullopt, message.subspan(header_bytes)};
}

event::Activated Session::activate(Activities activities, Roles roles) {
    if (!roles.player) stream_.reset();
    if (!roles.artwork) artwork_streaming_ = false;
    return activation_ = {activities, roles};
}

}  // namespace sendspind
