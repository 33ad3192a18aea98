#include <doctest/doctest.h>

#include <algorithm>
#include <random>

#include "dsp/convolver.hpp"
#include "dsp/limiter.hpp"

namespace sendspind {

TEST_CASE("a convolver gives the plain sum of products, in blocks of any size") {
    std::mt19937 dice{1};
    const auto noise = [&](std::size_t n) {
        std::vector<float> values(n);
        for (float& value : values) value = std::uniform_real_distribution{-0.1F, 0.1F}(dice);
        return values;
    };
    const std::vector<float> signal = noise(2048);
    for (const std::size_t size : {1, 32, 255, 256, 257, 1000}) {
        const std::vector<float> taps = noise(size);
        for (const std::size_t block : {32, 256}) {
            Convolver convolver{taps, block, 256};
            std::vector<float> out = noise(block);
            convolver.process(out);
            convolver.reset();
            out = signal;
            for (std::size_t at = 0; at < out.size(); at += block)
                convolver.process(std::span{out}.subspan(at, block));
            double worst = 0;
            for (std::size_t i = 0; i < out.size(); ++i) {
                double sum = 0;
                for (std::size_t k = 0; k < std::min(size, i + 1); ++k)
                    sum += double{taps[k]} * signal[i - k];
                worst = std::max(worst, std::abs(out[i] - sum));
            }
            CHECK(worst < 1e-6);
        }
    }
}

TEST_CASE("the limiter lets no peak through, moves gently, and leaves the rest exact") {
    constexpr int kRate = 48000;
    std::mt19937 dice{2};
    // The right channel shows the gain.
    std::vector<FloatFrame> in(3 * kRate, {1, 0.5F});
    for (std::size_t at = 1000; at < kRate; at += 1 + dice() % 3000)
        in[at].left = std::uniform_real_distribution{-8.0F, 8.0F}(dice);
    Limiter limiter{kRate, 1};
    std::vector<FloatFrame> out = in;
    for (std::span<FloatFrame> rest = out; !rest.empty();) {
        const auto block =
            rest.first(std::min<std::size_t>(rest.size(), 1 + dice() % kMaxBlockFrames));
        limiter.process({&block, 1});
        rest = rest.subspan(block.size());
    }
    float peak = 0;
    float jolt = 0;
    for (std::size_t i = limiter.delay() + 1; i < out.size(); ++i) {
        peak = std::max(peak, std::abs(out[i].left));
        jolt = std::max(jolt, std::abs(out[i].right - out[i - 1].right));
    }
    CHECK(peak < 1.000001F);
    CHECK(jolt < 0.5F / static_cast<float>(limiter.delay()));
    CHECK(out[900] == in[0]);
    CHECK(out.back() == in.back());
}

}  // namespace sendspind
