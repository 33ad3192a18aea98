#include "audio/output.hpp"

namespace sendspind {

OutputFault fault_of(int error, OutputFault otherwise) noexcept {
    switch (error) {
        // A card that PipeWire has is busy, and its ALSA plugins cannot reach another user's
        // daemon.
        case EBUSY:
        case EHOSTDOWN:
        case ECONNREFUSED:
            return OutputFault::busy;
        case EACCES:
        case EPERM:
            return OutputFault::forbidden;
        case ENODEV:
            return OutputFault::absent;
        case kNotSupportedByDriver:
            return OutputFault::no_screen;
        default:
            return otherwise;
    }
}

OutputFault fault_of(const std::exception& error) noexcept {
    if (const auto* known = dynamic_cast<const OutputError*>(&error)) return known->fault;
    const auto* system = dynamic_cast<const std::system_error*>(&error);
    return system != nullptr ? fault_of(system->code().value()) : OutputFault::other;
}

std::string to_string(const DeviceInfo& device) {
    return device.card.empty() ? device.description : device.description + ", on " + device.card;
}

void StreamHealth::note_cycle(LocalTime now, LocalTime filled_until, Duration period) noexcept {
    const Duration since = now - last_cycle.load();
    last_cycle = now;
    // The cycles that first fill a device are not paced.
    if (since > period / 8 && since < 8 * period) {
        const Duration mean = jitter.load();
        jitter = mean + (std::chrono::abs(since - period) - mean) / 32;
    }
    latency = filled_until - now;
}

void StreamHealth::note_clock(const CardClock& clock, Duration unseen) noexcept {
    stretch = clock.stretch();
    uncertainty = clock.uncertainty() + unseen;
    timing_trusted = clock.trusted();
}

std::string OutputStream::check() {
    const int error = health.error;
    if (error == 0) return {};
    return error == ETIMEDOUT ? "it has stopped taking audio"
                              : "it failed: " + std::generic_category().message(error);
}

}  // namespace sendspind
