#include "player/zone.hpp"

#include "output/alsa_output.hpp"
#include "player/formats.hpp"
#include "protocol/base64.hpp"

namespace sendspind {
namespace {

/// The queue has room beyond what we advertise: for its own headers, for older servers that count
/// less strictly, and for the excess when the output delay is lowered. Unused room is not resident.
constexpr std::size_t kQueueHeadroom = 2;

}  // namespace

Zone::Zone(EventLoop& loop, const ZoneConfig& config)
    : store_{config.state_folder, {.volume = config.initial_volume}},
      engine_{std::make_unique<AlsaOutput>(config.alsa), config.format.value_or(AudioFormat{}).rate,
              config.buffer_bytes * kQueueHeadroom,
              [this, &loop](const OutputStatus& status) {
                  loop.post([this, status] {
                      output_ = status;
                      role_.on_output(status.timing);
                  });
              }},
      role_{engine_, store_},
      switchboard_{
          loop,
          config.reach,
          config.cipher,
          {config.name, rank_formats(engine_.abilities(), config.format), config.buffer_bytes},
          store_,
          role_} {
    if (config.output_delay_ms) role_.set_output_delay(*config.output_delay_ms);
    log::info("{} has the id {}, and uses the {} kernels", quote(config.name),
              to_base64url(store_.identity().public_key), kernels().name);
}

void Zone::reconfigure(const ZoneConfig& config) {
    if (config.output_delay_ms) role_.set_output_delay(*config.output_delay_ms);
}

std::string Zone::summary() const {
    return switchboard_.waiting_for();
}

bool Zone::responsive() const noexcept {
    return output_.problem.empty();
}

JsonObject Zone::status() const {
    JsonObject status;
    status.string("connection", name_of(switchboard_.state()));
    if (const Connection* connection = switchboard_.admitted()) {
        const ClockSync& sync = connection->sync();
        status.string("server", connection->session().server().name)
            .boolean("encrypted", connection->session().encrypted())
            .string("sync", role_.unsynchronised() ? "unsynchronised" : name_of(sync.quality()));
        if (const auto& clock = sync.filter().map()) {
            status.number("round_trip_us", to_seconds(sync.round_trip()) * 1e6)
                .number("server_ppm", clock->drift * 1e6);
        }
    }
    if (role_.stream()) status.string("format", to_string(*role_.stream()));

    const PlayerState state = role_.state();
    const Counters& counters = engine_.counters();
    const auto count = [&](std::string_view key, std::uint64_t value) {
        status.integer(key, static_cast<std::int64_t>(value));
    };
    status.integer("volume", state.volume)
        .boolean("muted", state.muted)
        .integer("output_delay_ms", state.output_delay_ms)
        .integer("lead_time_ms", state.lead_time_ms)
        .integer("min_buffer_ms", state.min_buffer_ms)
        .string("output", engine_.output_name())
        .string("device", output_.device)
        .string("device_problem", output_.problem)
        .boolean("timing_trusted", output_.timing_trusted)
        .boolean("realtime", output_.realtime)
        .boolean("memory_locked", output_.memory_locked)
        .number("card_ppm", engine_.card_ppm())
        .number("sync_error_us", to_seconds(counters.sync_error) * 1e6);
    count("buffered_bytes", engine_.buffered_bytes());
    count("chunks_received", counters.chunks_received);
    count("chunks_played", counters.chunks_played);
    count("chunks_dropped", counters.chunks_dropped);
    count("frames_played", counters.frames_played);
    count("underruns", counters.underruns);
    count("starvations", counters.starvations);
    count("resyncs", counters.resyncs);
    return status;
}

}  // namespace sendspind
