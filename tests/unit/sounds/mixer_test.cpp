#include <numbers>

#include "sounds/sound_mixer.hpp"
#include "support/checks.hpp"

namespace sendspind {
namespace {

using Audio = std::vector<FloatFrame>;
constexpr const char* kKemar = "/usr/share/libmysofa/default.sofa";

std::shared_ptr<const Sound> tone_of(double hz, int rate, int length) {
    std::vector<float> samples(length);
    for (int i = 0; i < length; ++i)
        samples[i] = static_cast<float>(std::sin(2 * std::numbers::pi * hz * i / rate) / 2);
    return std::make_shared<Sound>(Recording{rate, {samples}});
}

struct MixerRig {
    MixerRig(std::shared_ptr<const Sound> sound, const Voice::Controls& first,
             int rate = kSoundRate)
        : controls{first}, voice{make_playhead(std::move(sound), first.offset), first, 0s} {
        mixer.open(rate);
        mixer.start(voice);
    }

    /// In uneven blocks, over constant music.
    void run(std::size_t frames, float music = 0) {
        voice.steer(controls);
        heard.resize(heard.size() + frames, {music, music});
        for (auto rest = std::span{heard}.last(frames); !rest.empty();) {
            const auto block = rest.first(std::min(rest.size(), 1 + rest.size() % 255));
            if (mixer.busy()) mixer.mix(std::array{std::span<FloatFrame>{block}}, block, {});
            rest = rest.subspan(block.size());
        }
    }

    Voice::Controls controls;
    Voice voice;
    SoundMixer mixer;
    Audio heard;
};

/// The loudest thing on either side once a tone of `turns` for each frame is removed, in dB.
double rest_db(std::span<const FloatFrame> audio, double turns) {
    double worst = 0;
    for (std::size_t i = 2; i < audio.size(); ++i) {
        for (const auto side : {&FloatFrame::left, &FloatFrame::right}) {
            const double rest = audio[i].*side -
                                2 * std::cos(2 * std::numbers::pi * turns) * audio[i - 1].*side +
                                audio[i - 2].*side;
            worst = std::max(worst, std::abs(rest));
        }
    }
    return 20 * std::log10(worst);
}

double level_db(std::span<const FloatFrame> audio, float FloatFrame::*side) {
    double sum = 0;
    for (const FloatFrame& frame : audio) sum += frame.*side * frame.*side;
    return 10 * std::log10(sum / static_cast<double>(audio.size()));
}

/// By how many µs the left ear follows the right, and by how many dB it is quieter.
std::pair<double, double> ear_differences(Spatialiser& spatialiser, const Vector3& place) {
    std::vector<float> click(200);
    click[100] = 0.25F;
    MixerRig rig{std::make_shared<Sound>(Recording{kSoundRate, {click}}),
                 {.filters = spatialiser.place(place)}};
    rig.run(1000);
    std::array<double, 121> match{};  // for each lag of up to 60 frames
    for (std::size_t lag = 0; lag < match.size(); ++lag) {
        for (std::size_t i = 60; i < 900; ++i)
            match[lag] += rig.heard[i].right * rig.heard[i + lag - 60].left;
    }
    return {static_cast<double>(std::ranges::max_element(match) - match.begin() - 60) * 1e6 /
                kSoundRate,
            level_db(rig.heard, &FloatFrame::right) - level_db(rig.heard, &FloatFrame::left)};
}

}  // namespace

TEST_CASE("a one-shot is played as it is, and leaves the music untouched") {
    const auto sound = tone_of(1000, kSoundRate, 1001);
    MixerRig rig{sound, {}};
    rig.run(4000);
    for (std::size_t i = 0; i < 4000; ++i)
        REQUIRE(rig.heard[i].right == (i < 1001 ? sound->channel(0)[i] : 0));
    CHECK(rig.mixer.take_ended().value().voice == &rig.voice);
    CHECK_FALSE(rig.mixer.busy());
}

TEST_CASE("a loop has no seam, at any rate of file, pitch and device") {
    // 441 Hz has whole turns in 300 frames at 44.1 kHz, which are 326.53 at 48 kHz.
    for (const int device : {8000, 44100, 48000, 192000}) {
        for (const double pitch : {0.25, 1.0, 1.3, 4.0}) {
            MixerRig rig{tone_of(441, 44100, 300), {.pitch = pitch, .loop = true}, device};
            rig.run(20000);
            const auto steady = std::span{rig.heard}.subspan(1000);
            CAPTURE(device);
            CAPTURE(pitch);
            CHECK(rest_db(steady, 441 * pitch / device) < -85);
            CHECK(std::abs(level_db(steady, &FloatFrame::left) + 9.03) < 0.1);
        }
    }
}

TEST_CASE("a raised pitch does not alias") {
    MixerRig rig{tone_of(18000, kSoundRate, 4800), {.pitch = 2, .loop = true}};
    rig.run(9000);
    CHECK(level_db(rig.heard, &FloatFrame::left) < -80);
}

TEST_CASE("no change of a setting clicks") {
    // Cutting this tone off would read about -10 dB.
    const auto binaural = load_binaural(kKemar);
    const auto panner = make_panner();
    MixerRig rig{tone_of(200, kSoundRate, 48000), {.loop = true}};
    rig.run(1000);
    Voice::Controls& controls = rig.controls;
    for (int step = 0; step < 200; ++step) {
        const double angle = step * step / 50.0;
        const Vector3 place{std::sin(angle), step % 3 - 1.0, -std::cos(angle)};
        controls.filters =
            step % 50 == 49 ? EarFilters{} : (step < 100 ? binaural : panner)->place(place);
        if (step % 7 == 0) controls.gain = step % 2 == 0 ? 0.1F : 1;
        if (step % 11 == 0) controls.pitch = step % 2 == 0 ? 0.8 : 1.25;
        if (step % 13 == 0) controls.offset = step / 301.0;
        if (step % 13 == 0) ++controls.seeks;
        rig.run(step % 5 * 400 + 50);
    }
    controls.stop = true;
    rig.run(4000);
    CHECK(rest_db(std::span{rig.heard}.subspan(500), 200.0 / kSoundRate) < -56);
    CHECK_FALSE(rig.mixer.busy());
}

TEST_CASE("ducking is a smooth gain, follows its setting and lifts") {
    MixerRig rig{tone_of(0, kSoundRate, 48000), {.duck = 0.25F}};
    rig.run(10000, 0.5F);
    CHECK(rig.heard.back().left == 0.125F);
    rig.controls.duck = 0.5F;
    rig.run(10000, 0.5F);
    CHECK(rig.heard.back().left == 0.25F);
    rig.run(50000, 0.5F);
    CHECK(rig.heard.back().left == 0.5F);
    CHECK(rest_db(rig.heard, 0) < -70);
    CHECK_FALSE(rig.mixer.busy());
}

TEST_CASE("the sum stays within full scale") {
    MixerRig rig{tone_of(100, kSoundRate, 4800), {.gain = 10}};
    rig.run(20000, 0.9F);
    CHECK(std::ranges::max(rig.heard, {}, &FloatFrame::left).left <= 1);
    CHECK(rig.heard.back().left == 0.9F);
}

TEST_CASE("panning keeps the power, and distance lowers it") {
    const auto panner = make_panner();
    for (const double angle : {-1.5, -0.4, 0.0, 0.9, 2.5}) {
        const auto ears = panner->place({2 * std::sin(angle), 0, -2 * std::cos(angle)}).ears;
        CHECK(std::hypot(ears[0][0], ears[1][0]) == doctest::Approx(0.5));
    }
    const auto [time, level] = ear_differences(*panner, {1, 0, -1});
    CHECK(time == 0);
    CHECK(level == doctest::Approx(12.6).epsilon(0.01));
}

TEST_CASE("on headphones the far ear is later and quieter, as on a head") {
    const auto binaural = load_binaural(kKemar);
    const auto [ahead_us, ahead_db] = ear_differences(*binaural, {0, 0, -1});
    const auto [half_us, half_db] = ear_differences(*binaural, {1, 0, -1});
    const auto [right_us, right_db] = ear_differences(*binaural, {1, 0, 0});
    MESSAGE("45 degrees: ", half_us, " us, ", half_db, " dB; 90: ", right_us, " us, ", right_db,
            " dB");
    CHECK(std::abs(ahead_us) < 25);
    CHECK(std::abs(ahead_db) < 0.5);
    // Woodworth's sphere gives 380 and 660 µs.
    CHECK(std::abs(half_us - 380) < 80);
    CHECK(std::abs(right_us - 660) < 100);
    CHECK(right_db > 9);

    // A listener who turns to the right by 90 degrees has what was ahead on the left.
    const Pose turned{{5, 0, 5}, {std::sqrt(0.5), 0, -std::sqrt(0.5), 0}};
    const auto [left_us, left_db] = ear_differences(*binaural, turned.relative({5, 0, 4}));
    CHECK(left_us == -right_us);
    CHECK(left_db == doctest::Approx(-right_db).epsilon(0.01));
}

}  // namespace sendspind
