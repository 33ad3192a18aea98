#include "output/alsa_pcm.hpp"

#include <algorithm>
#include <array>
#include <cstdarg>

#include "base/log.hpp"
#include "base/text.hpp"
#include "dsp/rate_converter.hpp"

namespace sendspind {
namespace {

/// Widest first.
constexpr std::array<std::pair<snd_pcm_format_t, SampleFormat>, 5> kFormats{{
    {SND_PCM_FORMAT_S32_LE, SampleFormat::s32},
    {SND_PCM_FORMAT_FLOAT_LE, SampleFormat::f32},
    {SND_PCM_FORMAT_S24_3LE, SampleFormat::s24_packed},
    {SND_PCM_FORMAT_S24_LE, SampleFormat::s24_padded},
    {SND_PCM_FORMAT_S16_LE, SampleFormat::s16},
}};

constexpr Duration kLongestPeriod = 50ms;

/// Words in the titles of plugins that mix, code or discard, and have nothing of ALSA's after them.
constexpr std::array kSoundServers{"PulseAudio", "PipeWire", "JACK",    "BlueALSA", "Bluetooth",
                                   "OSS",        "A52",      "Camilla", "Null PCM"};

/// Opens the device and chooses the widest format that it has. False if it has none of ours.
bool open_with_format(AlsaPcm& pcm, const std::string& name, int mode, snd_pcm_hw_params_t* hw) {
    pcm.handle.reset();
    snd_pcm_t* handle = nullptr;
    check_alsa(
        snd_pcm_open(&handle, name.c_str(), SND_PCM_STREAM_PLAYBACK, SND_PCM_NONBLOCK | mode),
        "cannot open it");
    pcm.handle.reset(handle);
    check_alsa(snd_pcm_hw_params_any(handle, hw), "cannot read its abilities");
    // ALSA's own rate converter sounds worse than soxr, and blurs the card's position.
    check_alsa(snd_pcm_hw_params_set_rate_resample(handle, hw, 0), "cannot turn off resampling");
    for (const auto& [alsa, ours] : kFormats) {
        if (snd_pcm_hw_params_set_format(handle, hw, alsa) < 0) continue;
        pcm.format.sample = ours;
        pcm.abilities.bits = bits_of(ours);
        return true;
    }
    return false;
}

void choose_layout(AlsaPcm& pcm, const OutputSettings& settings, int stream_rate,
                   snd_pcm_hw_params_t* hw) {
    pcm.mmap = settings.mmap &&
               snd_pcm_hw_params_set_access(pcm.get(), hw, SND_PCM_ACCESS_MMAP_INTERLEAVED) >= 0;
    if (!pcm.mmap) {
        check_alsa(snd_pcm_hw_params_set_access(pcm.get(), hw, SND_PCM_ACCESS_RW_INTERLEAVED),
                   "it takes no interleaved frames");
    }
    auto channels = static_cast<unsigned>(settings.channels.feeds.size());
    // Too many are better than too few, where the card has the choice.
    unsigned at_least = channels;
    snd_pcm_hw_params_set_channels_min(pcm.get(), hw, &at_least);
    check_alsa(snd_pcm_hw_params_set_channels_near(pcm.get(), hw, &channels),
               "cannot set channels");
    pcm.format.feeds = settings.channels.onto(static_cast<int>(channels));

    std::ranges::copy_if(kStandardRates, std::back_inserter(pcm.abilities.rates), [&](int rate) {
        return snd_pcm_hw_params_test_rate(pcm.get(), hw, rate, 0) == 0;
    });
    if (pcm.abilities.rates.empty()) throw std::runtime_error{"it has no standard sample rate"};
    pcm.format.rate = choose_rate(pcm.abilities.rates, stream_rate);
    check_alsa(snd_pcm_hw_params_set_rate(pcm.get(), hw, pcm.format.rate, 0),
               "cannot set the rate");
}

void choose_buffer(AlsaPcm& pcm, Duration buffer, snd_pcm_hw_params_t* hw) {
    // dmix has one size of period.
    pcm.shared = snd_pcm_hw_params_get_period_size(hw, &pcm.period, nullptr) == 0;
    // With only two periods, dmix starts late and does not report it.
    constexpr snd_pcm_uframes_t kFewestPeriods = 3;
    pcm.period = count(frames_in(std::min(buffer / 3, kLongestPeriod), pcm.format.rate));
    check_alsa(snd_pcm_hw_params_set_period_size_near(pcm.get(), hw, &pcm.period, nullptr),
               "cannot set the period");
    const snd_pcm_uframes_t wanted = count(frames_in(buffer, pcm.format.rate));
    pcm.buffer = std::max(kFewestPeriods, (wanted + pcm.period / 2) / pcm.period) * pcm.period;
    check_alsa(snd_pcm_hw_params_set_buffer_size_near(pcm.get(), hw, &pcm.buffer),
               "cannot set the buffer");
    check_alsa(snd_pcm_hw_params(pcm.get(), hw), "cannot configure it");

    if (const int bits = snd_pcm_hw_params_get_sbits(hw); bits > 0) pcm.significant_bits = bits;
    unsigned granted = 0;
    check_alsa(snd_pcm_hw_params_get_rate(hw, &granted, nullptr), "cannot read the rate");
    if (static_cast<int>(granted) != pcm.format.rate) {
        throw std::runtime_error{fmt::format("it grants {} Hz for {}", granted, pcm.format.rate)};
    }
}

void set_software_parameters(AlsaPcm& pcm) {
    snd_pcm_sw_params_t* sw = nullptr;
    snd_pcm_sw_params_alloca(&sw);
    check_alsa(snd_pcm_sw_params_current(pcm.get(), sw), "cannot read its settings");
    snd_pcm_uframes_t never = 0;
    snd_pcm_sw_params_get_boundary(sw, &never);
    snd_pcm_sw_params_set_start_threshold(pcm.get(), sw, never);
    snd_pcm_sw_params_set_avail_min(pcm.get(), sw, pcm.period);
    snd_pcm_sw_params_set_tstamp_mode(pcm.get(), sw, SND_PCM_TSTAMP_ENABLE);

    snd_pcm_tstamp_type_t own_type = SND_PCM_TSTAMP_TYPE_GETTIMEOFDAY;
    snd_pcm_sw_params_get_tstamp_type(sw, &own_type);
    snd_pcm_sw_params_set_tstamp_type(pcm.get(), sw, SND_PCM_TSTAMP_TYPE_MONOTONIC_RAW);
    if (snd_pcm_sw_params(pcm.get(), sw) >= 0) return;

    // dmix refuses any type of timestamp but its own.
    snd_pcm_sw_params_set_tstamp_type(pcm.get(), sw, own_type);
    check_alsa(snd_pcm_sw_params(pcm.get(), sw), "cannot apply its settings");
    pcm.stamp_clock = own_type == SND_PCM_TSTAMP_TYPE_MONOTONIC ? CLOCK_MONOTONIC : CLOCK_REALTIME;
}

[[gnu::format(printf, 5, 6)]] void on_alsa_message(const char* /*file*/, int /*line*/,
                                                   const char* function, int /*error*/,
                                                   const char* format, ...) noexcept {
    if (on_realtime_thread()) return;
    std::array<char, 256> text{};
    va_list arguments;
    va_start(arguments, format);
    std::vsnprintf(text.data(), text.size(), format, arguments);
    va_end(arguments);
    log::debug("alsa-lib: {}: {}", function, text.data());
}

}  // namespace

AlsaPcm::AlsaPcm(const OutputSettings& settings, int stream_rate) {
    snd_pcm_hw_params_t* hw = nullptr;
    snd_pcm_hw_params_alloca(&hw);
    // The card's own formats come first, because a plug device would narrow ours without dither.
    if (!open_with_format(*this, pcm_name(settings), SND_PCM_NO_AUTO_FORMAT, hw) &&
        !open_with_format(*this, pcm_name(settings), 0, hw)) {
        throw std::runtime_error{"it takes none of S16_LE, S24_LE, S24_3LE, S32_LE and FLOAT_LE"};
    }
    choose_layout(*this, settings, stream_rate, hw);
    choose_buffer(*this, settings.buffer, hw);
    set_software_parameters(*this);
}

int AlsaPcm::wake_at(snd_pcm_uframes_t room) const noexcept {
    snd_pcm_sw_params_t* sw = nullptr;
    snd_pcm_sw_params_alloca(&sw);
    snd_pcm_sw_params_current(get(), sw);
    snd_pcm_sw_params_set_avail_min(get(), sw, room);
    return snd_pcm_sw_params(get(), sw);
}

std::string AlsaPcm::intermediary() const {
    // alsa-lib shows its chain of plugins only as text, with a title for each.
    snd_output_t* output = nullptr;
    check_alsa(snd_output_buffer_open(&output), "cannot read its plugins");
    const Handle<snd_output_t, snd_output_close> owner{output};
    snd_pcm_dump(get(), output);
    char* dump = nullptr;
    const std::size_t size = snd_output_buffer_string(output, &dump);

    std::vector<std::string_view> titles;
    bool first = true;
    for (std::string_view line : split({dump, size}, '\n')) {
        if (!std::exchange(first, false) && !line.starts_with("Slave") &&
            !line.starts_with("Hardware PCM"))
            continue;
        for (const std::string_view before : {"Slave: ", "Plug PCM: "}) {
            while (line.starts_with(before)) line.remove_prefix(before.size());
        }
        if (!line.starts_with("Hooks PCM")) titles.push_back(line);
    }
    // The end of the chain is the device, unless it is a plugin that leads to a sound server.
    const auto names = [&](const char* word) {
        return titles[0].find(word) != std::string_view::npos;
    };
    if (titles.empty() || titles[0].starts_with("Hardware PCM")) return {};
    return titles.size() > 1 || std::ranges::any_of(kSoundServers, names) ? printable(titles[0])
                                                                          : "";
}

std::string AlsaPcm::control_device() const {
    snd_pcm_info_t* about = nullptr;
    snd_pcm_info_alloca(&about);
    const int card = snd_pcm_info(get(), about) < 0 ? -1 : snd_pcm_info_get_card(about);
    // A plugin's mixer, if it has one, goes by the same name.
    return card < 0 ? snd_pcm_name(get()) : fmt::format("hw:{}", card);
}

std::string pcm_name(const OutputSettings& settings) {
    return settings.target.empty() ? "default" : settings.target;
}

void check_alsa(int result, std::string_view step) {
    if (result < 0) throw std::runtime_error{fmt::format("{}: {}", step, snd_strerror(result))};
}

void capture_alsa_messages() noexcept {
    snd_lib_error_set_handler(on_alsa_message);
}

}  // namespace sendspind
