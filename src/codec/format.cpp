#include "codec/format.hpp"

#include <algorithm>
#include <array>

#include "base/error.hpp"
#include "base/text/text.hpp"

namespace sendspind {
namespace {

constexpr std::array<std::string_view, 3> kCodecNames{"pcm", "flac", "opus"};
constexpr std::array kOpusRates{8000, 12000, 16000, 24000, 48000};
constexpr std::array kRates{8000,  11025, 12000, 16000, 22050, 24000,  32000,
                            44100, 48000, 64000, 88200, 96000, 176400, 192000};

}  // namespace

std::string_view name_of(Codec codec) noexcept {
    return kCodecNames[static_cast<std::size_t>(codec)];
}

bool is_opus_rate(std::int64_t rate) noexcept {
    return std::ranges::count(kOpusRates, rate) > 0;
}

Codec parse_codec(std::string_view name) {
    const auto* found = std::ranges::find(kCodecNames, name);
    if (found == kCodecNames.end())
        throw BadInput{"the codec {} is not flac, pcm or opus", quote(name)};
    return static_cast<Codec>(found - kCodecNames.begin());
}

AudioFormat make_format(std::string_view codec_name, std::int64_t rate, std::int64_t bits,
                        std::int64_t channels) {
    const Codec codec = parse_codec(codec_name);
    if (std::ranges::count(kRates, rate) == 0) {
        throw BadInput{"the rate {} is not a standard one from 8000 to 192000", rate};
    }
    if (codec == Codec::opus) {
        if (!is_opus_rate(rate)) {
            throw BadInput{"opus has no rate of {}, only 8000, 12000, 16000, 24000 and 48000",
                           rate};
        }
        bits = 16;
    }
    if (bits != 16 && bits != 24 && bits != 32) {
        throw BadInput{"the depth {} is not 16, 24 or 32 bits", bits};
    }
    if (channels != 1 && channels != 2) throw BadInput{"{} channels is not 1 or 2", channels};
    return {codec, static_cast<int>(rate), static_cast<int>(bits), static_cast<int>(channels)};
}

AudioFormat parse_format(std::string_view text) {
    if (std::ranges::count(text, ':') != 3) throw BadInput{"it does not have four parts"};
    const auto next = [&] {
        const auto part = text.substr(0, text.find(':'));
        text.remove_prefix(std::min(text.size(), part.size() + 1));
        return part;
    };
    const auto next_number = [&] {
        const auto part = next();
        if (const auto number = parse_integer(part)) return *number;
        throw BadInput{"{} is not a number", quote(part)};
    };
    const auto codec = next();
    const auto rate = next_number();
    const auto bits = next_number();
    return make_format(codec, rate, bits, next_number());
}

std::string to_string(const AudioFormat& format) {
    return fmt::format("{}:{}:{}:{}", name_of(format.codec), format.rate, format.bits,
                       format.channels);
}

}  // namespace sendspind
