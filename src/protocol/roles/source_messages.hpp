#pragma once

#include "codec/format.hpp"
#include "protocol/messages.hpp"

namespace sendspind {

enum class SourceCommand { start, stop };

/// Nothing if the message is not for the source role. Throws BadInput.
std::optional<SourceCommand> read_source_command(const Message& message);
/// Whether a server/hello lists Opus for sources. Every server takes FLAC and PCM.
bool accepts_opus(Json server_hello);

/// `source` in client/state.
JsonObject write_source_state(bool signal_present);
/// The payload of client-stream/start. `header` is the codec's, if it has one.
JsonObject write_source_start(const AudioFormat& format, ByteView header);
Bytes write_source_audio(ServerTime captured, ByteView data);
/// `source@v1_support` in client/hello, which aiosendspin 10 demands and 11 forbids.
JsonObject write_withdrawn_source_support();

}  // namespace sendspind
