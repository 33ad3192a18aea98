#include "server/sources/ffmpeg.hpp"

#include <fmt/format.h>

#include <array>
#include <stdexcept>

namespace sendspind::av {

int check(int result, const char* step) {
    if (result >= 0) return result;
    std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
    av_strerror(result, text.data(), text.size());
    throw std::runtime_error{fmt::format("{}: {}", step, text.data())};
}

}  // namespace sendspind::av
