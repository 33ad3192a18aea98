// The calibration's analysis on its own, for simulated rooms. Samples are floats at 48 kHz.
//
//   find-delay              writes the sweeps
//   find-delay BEGAN PPM    reads a recording, in which they began after that many seconds
#include <fmt/core.h>

#include <array>
#include <cstdio>
#include <string>

#include "capture/delay_finder.hpp"
#include "capture/sweeps.hpp"

using namespace sendspind;

namespace {

constexpr int kRate = 48000;

void write_sweeps() {
    for (std::int64_t i = 0; i < count(frames_in(sweeps::kTotal, kRate)); ++i) {
        float sample = 0;
        for (const Duration start : sweeps::kStarts)
            sample += sweeps::sample(static_cast<double>(i) / kRate - to_seconds(start), kRate);
        std::fwrite(&sample, sizeof sample, 1, stdout);
    }
}

void analyse(Duration began, double ppm) {
    const CaptureTime origin{LocalTime{} + 1h, 1 / (1 + ppm / 1e6) - 1};
    MicrophoneRecording recording{kRate, origin.first, 20s};
    float sample = 0;
    for (Frames read{}; std::fread(&sample, sizeof sample, 1, stdin) == 1; read += Frames{1}) {
        const auto word =
            static_cast<std::int32_t>(std::clamp(sample, -1.0F, 0.99999F) * kFullScale);
        recording.take(std::array{Frame{word, word}}, {origin.of(read, kRate), origin.stretch});
    }
    constexpr std::array kOutcomes{"measured", "nothing_heard", "too_faint",
                                   "clipped",  "interrupted",   "disagreement"};
    const DelayMeasurement found = find_delay(recording, origin.first + began);
    fmt::print(R"({{"outcome": "{}", "delay_ms": {}}})",
               kOutcomes[static_cast<std::size_t>(found.outcome)], to_millis(found.delay));
}

}  // namespace

int main(int argc, char** argv) {
    argc == 3 ? analyse(from_seconds(std::stod(argv[1])), std::stod(argv[2])) : write_sweeps();
}
