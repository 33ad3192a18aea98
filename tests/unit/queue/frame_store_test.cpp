#include "queue/frame_store.hpp"

#include <cmath>
#include <random>

#include "support/checks.hpp"

namespace sendspind {

TEST_CASE("a store gives back the top bits, however it was packed and is read") {
    std::mt19937 dice{1};
    for (const int bits : {16, 24, 32}) {
        CAPTURE(bits);
        FrameStore store{bits};
        std::vector<Frame> wanted;
        const auto top = [&](std::int32_t sample) { return sample >> (32 - bits) << (32 - bits); };
        for (const std::size_t length : {0, 1, 15, 4096, 4097, 12000}) {
            for (const bool compressed : {false, true}) {
                std::vector<Frame> given(length);
                for (Frame& frame : given) {
                    frame = {static_cast<std::int32_t>(dice()),
                             dice() % 2 == 0 ? INT32_MIN : INT32_MAX};
                    wanted.push_back({top(frame.left), top(frame.right)});
                }
                store.add(FrameStore::pack(given, bits, compressed));
            }
        }
        std::vector<Frame> taken;
        for (std::vector<Frame> part; taken.size() < wanted.size();) {
            store.take(std::min<std::size_t>(dice() % 6000, wanted.size() - taken.size()), part);
            taken.insert(taken.end(), part.begin(), part.end());
        }
        CHECK(taken == wanted);
    }
}

TEST_CASE("a tone takes less than half the memory once it is compressed") {
    std::vector<Frame> tone(48000);
    for (double phase = 0; Frame & frame : tone)
        frame.left = frame.right = static_cast<std::int32_t>(1e9 * std::sin(phase += 0.05));
    const auto bytes = [&](bool compressed) {
        std::size_t sum = 0;
        for (const auto& piece : FrameStore::pack(tone, 24, compressed)) sum += piece.data.size();
        return sum;
    };
    CHECK(bytes(false) == 6 * tone.size());
    CHECK(bytes(true) < bytes(false) / 2);
}

}  // namespace sendspind
