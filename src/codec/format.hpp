#pragma once

#include <compare>
#include <cstdint>
#include <string>
#include <string_view>

namespace sendspind {

enum class Codec { pcm, flac, opus };

std::string_view name_of(Codec codec) noexcept;

/// The format of a stream as it arrives.
struct AudioFormat {
    Codec codec = Codec::pcm;
    int rate = 48000;
    int bits = 16;  ///< always 16 for Opus, which has no depth
    int channels = 2;

    // NOLINTNEXTLINE(modernize-use-nullptr): clang-tidy 14 misreads this
    auto operator<=>(const AudioFormat&) const = default;
};

bool is_opus_rate(std::int64_t rate) noexcept;
/// Throws BadInput unless it names one.
Codec parse_codec(std::string_view name);

/// Throws BadInput unless we can decode this.
AudioFormat make_format(std::string_view codec, std::int64_t rate, std::int64_t bits,
                        std::int64_t channels);

/// Reads CODEC:RATE:BITS:CHANNELS. Throws BadInput.
AudioFormat parse_format(std::string_view text);
std::string to_string(const AudioFormat& format);

}  // namespace sendspind
