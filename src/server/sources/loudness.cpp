#include "server/sources/loudness.hpp"

#include <ebur128.h>

#include <cmath>

#include "server/sources/reader.hpp"

namespace sendspind {

double measure_loudness(const std::string& path, const Abandoned& abandoned) try {
    const auto reader = open_reader(path, abandoned);
    const auto destroy = [](ebur128_state* state) { ebur128_destroy(&state); };
    const std::unique_ptr<ebur128_state, decltype(destroy)> meter{
        ebur128_init(2, reader->info.rate, EBUR128_MODE_I)};
    if (!meter) throw std::runtime_error{"cannot measure it"};
    std::vector<WideFrame> block;
    Frames left = frames_in(20min, reader->info.rate);
    for (bool more = true; more && left > Frames{} && !abandoned;
         left = left - frames(block.size())) {
        more = reader->read(block);
        if (!block.empty()) ebur128_add_frames_double(meter.get(), &block[0].left, block.size());
    }
    double loudness = 0;
    if (ebur128_loudness_global(meter.get(), &loudness) != EBUR128_SUCCESS ||
        !std::isfinite(loudness))
        throw std::runtime_error{"it is silent, or too short to measure"};
    return loudness;
} catch (const std::bad_alloc&) {
    throw std::runtime_error{"it takes too much memory"};
}

}  // namespace sendspind
