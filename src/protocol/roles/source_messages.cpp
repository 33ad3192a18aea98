#include "protocol/roles/source_messages.hpp"

#include "crypto/base64.hpp"
#include "protocol/fragments.hpp"
#include "protocol/roles/player_messages.hpp"

namespace sendspind {

std::optional<SourceCommand> read_source_command(const Message& message) {
    const auto source =
        message.type == "server/command" ? message.payload.find("source") : std::nullopt;
    if (!source) return std::nullopt;
    const auto command = (*source)["command"].string();
    if (command == "start") return SourceCommand::start;
    if (command == "stop") return SourceCommand::stop;
    return std::nullopt;
}

bool accepts_opus(Json server_hello) {
    const auto support = server_hello.find("source@v1_support");
    const auto codecs = support ? support->find("supported_codecs") : std::nullopt;
    return codecs && lists(*codecs, name_of(Codec::opus));
}

JsonObject write_source_state(bool signal_present) {
    return JsonObject{}.string("signal", signal_present ? "present" : "absent");
}

JsonObject write_source_start(const AudioFormat& format, ByteView header) {
    JsonObject source = write_format(format);
    if (!header.empty()) source.string("codec_header", to_base64(header));
    return JsonObject{}.object("source", source);
}

Bytes write_source_audio(ServerTime captured, ByteView data) {
    Bytes message = write_timed_header(kSourceAudioId, captured);
    append(message, data);
    return message;
}

JsonObject write_withdrawn_source_support() {
    return JsonObject{}.object("features", JsonObject{}.boolean("line_sense", true));
}

}  // namespace sendspind
