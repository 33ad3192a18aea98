#include "server/roles/server_source_role.hpp"

#include "base/text/text.hpp"
#include "protocol/roles/player_messages.hpp"

namespace sendspind {
namespace {

/// After the client has declined, or has ended its stream unasked.
constexpr Duration kSourceRetry = 2s;

}  // namespace

void ServerSourceRole::read_state(Json payload) {
    if (const auto source = payload.find("source")) {
        const auto signal = source->find("signal");
        signal_ = !signal || signal->string() == "present";
    }
}

void ServerSourceRole::command(const char* name) {
    session_.send("server/command",
                  JsonObject{}.object("source", JsonObject{}.string("command", name)));
}

void ServerSourceRole::update_stream(const ClientView& view, ServerTime /*now*/) {
    wanted_ = view.allowed && view.playback && wants_audio();
    if (wanted_ || !started_) return;
    command("stop");
    started_ = false;
}

std::optional<ServerTime> ServerSourceRole::send_next(ServerTime now) {
    if (!wanted_ || started_) return std::nullopt;
    if (now < retry_at_) return retry_at_;
    session_.expect_audio();
    command("start");
    started_ = ever_started_ = true;
    return now;
}

void ServerSourceRole::read_message(const Message& message, ServerTime now) {
    decoder_.reset();
    open_ = message.type == "client-stream/start";
    if (!open_) {
        // If it only answers an earlier stop, one more start does no harm.
        if (started_) retry_at_ = now + kSourceRetry;
        started_ = false;
        return;
    }
    if (!ever_started_) throw BadInput{"it was not asked for"};
    const Json source = message.payload["source"].object();
    try {
        const AudioFormat format = read_stream_format(source);
        decoder_ = make_decoder(format);
        rate_ = format.rate;
    } catch (const BadInput& error) {
        complaints_.warning("cannot play the input of {}: {}", quote(profile_.name), error.what());
    }
}

void ServerSourceRole::read_audio(ByteView message) {
    constexpr std::size_t kHeaderBytes = 9;
    if (!open_) throw BadInput{"audio came with no stream open"};
    if (message.size() < kHeaderBytes)
        throw BadInput{"an audio message is shorter than its header"};
    if (!wanted_ || !decoder_) return;
    try {
        decoder_->decode(message.subspan(kHeaderBytes), frames_);
    } catch (const BadInput& error) {
        return complaints_.warning("dropped audio from {}: {}", quote(profile_.name), error.what());
    }
    if (!frames_.empty()) on_frames_(rate_, frames_);
}

}  // namespace sendspind
