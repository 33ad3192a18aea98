// The time for a block of local sounds, as a share of how long that block plays.
#include <fmt/core.h>

#include <deque>
#include <random>

#include "sounds/sound_mixer.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kDeviceBlock = 256;

/// In percent.
struct Share {
    double median;
    double worst;
};

/// This thread's own time, which leaves out what other programs take from it.
Duration thread_time() noexcept {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds{time.tv_sec} + Duration{time.tv_nsec};
}

/// Busy sources move 47 times a second, and are off pitch.
Share share_of_block(Spatialiser& spatialiser, std::size_t sources, bool busy) {
    std::minstd_rand dice{1};
    std::vector<float> noise(std::size_t{kSoundRate} * 4);
    for (float& sample : noise) sample = std::uniform_real_distribution{-0.01F, 0.01F}(dice);
    const auto sound = std::make_shared<Sound>(Recording{kSoundRate, {noise}});
    const std::array places{spatialiser.place({1, 0, -1}), spatialiser.place({-1, 0, 0})};

    SoundMixer mixer;
    mixer.open(kSoundRate);
    Voice::Controls controls{.pitch = busy ? 1.06 : 1, .loop = true, .filters = places[0]};
    std::deque<Voice> voices;
    while (voices.size() < sources) {
        controls.offset += 0.03;
        mixer.start(voices.emplace_back(make_playhead(sound, controls.offset), controls, 0s));
    }
    std::vector<Duration> times;
    for (std::size_t block = 0; block < 2000; ++block) {
        controls.filters = places[busy ? block / 4 % 2 : 0];
        for (Voice& voice : voices) voice.steer(controls);
        std::array<FloatFrame, kDeviceBlock> music{};
        const Duration began = thread_time();
        mixer.mix(std::array{std::span<FloatFrame>{music}}, music, {});
        times.push_back(thread_time() - began);
    }
    std::sort(times.begin(), times.end());
    const auto percent = [](Duration time) {
        return 100 * to_seconds(time) * kSoundRate / kDeviceBlock;
    };
    return {percent(times[times.size() / 2]), percent(times.back())};
}

}  // namespace
}  // namespace sendspind

int main() try {
    using namespace sendspind;
    const auto panner = make_panner();
    const auto binaural = load_binaural("/usr/share/libmysofa/default.sofa");
    fmt::print("% of a block: the median, and the worst of 2000\n");
    fmt::print("sources {:>14} {:>14} {:>14}\n", "panned", "binaural", "and busy");
    bool met = true;
    for (const std::size_t sources : {1, 8, 16, 32, 64, 128}) {
        const Share busy = share_of_block(*binaural, sources, true);
        fmt::print("{:>7}", sources);
        for (const Share& share : {share_of_block(*panner, sources, false),
                                   share_of_block(*binaural, sources, false), busy}) {
            fmt::print(" {:>7.2f} {:>6.2f}", share.median, share.worst);
        }
        fmt::print("\n");
        met = met && (sources != 64 || busy.median < 10);
    }
    return met ? 0 : 1;
} catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 1;
}
