#pragma once

#include <bitset>
#include <variant>

#include "protocol/messages.hpp"

namespace sendspind {

/// In the order of their binary ids.
enum class VisualType { loudness, beat, f_peak, spectrum, peak };
inline constexpr std::array<std::string_view, 5> kVisualTypeNames{"loudness", "beat", "f_peak",
                                                                  "spectrum", "peak"};

struct SpectrumLayout {
    enum class Scale { mel, log, lin };

    int bins = 0;
    Scale scale = Scale::log;
    int lowest_hz = 40;
    int highest_hz = 16000;

    bool operator==(const SpectrumLayout&) const = default;
};

/// What a client asks for, or a server says that it will send.
struct VisualizerConfig {
    [[nodiscard]] bool has(VisualType type) const noexcept {
        return types[static_cast<std::size_t>(type)];
    }
    void add(VisualType type) noexcept { types[static_cast<std::size_t>(type)] = true; }
    void remove(VisualType type) noexcept { types[static_cast<std::size_t>(type)] = false; }
    bool operator==(const VisualizerConfig&) const = default;

    std::bitset<kVisualTypeNames.size()> types;
    int rate = 1;  ///< the most frames a second of each periodic type
    SpectrumLayout spectrum;
};

/// Levels are A-weighted, from 0 for 60 dB below full scale to 65535 for full scale.
struct VisualFrame {
    VisualType type{};
    ServerTime due;
    /// loudness: a level. beat: 1 for a downbeat. f_peak: hertz and a level. spectrum: a level for
    /// each bin. peak: a strength up to 255.
    std::vector<std::uint16_t> values;
};

/// Frames that are due from then on, or all, are not to be shown.
struct VisualClear {
    std::optional<ServerTime> from;
};

/// Reads what a server sends to the visualizer role, from one activation of that role on. What is
/// not for the role gives nothing. Throws BadInput. Control thread.
class VisualizerReader {
public:
    std::optional<VisualClear> read(const Message& message);
    /// Nor does a frame of the wrong size give anything.
    [[nodiscard]] std::optional<VisualFrame> read(ByteView bytes) const;
    [[nodiscard]] bool streaming() const noexcept { return stream_.has_value(); }

private:
    std::optional<VisualizerConfig> stream_;
};

/// `visualizer` in client/state, and in stream/start. Types that we do not know are left out.
VisualizerConfig read_visualizer_config(Json visualizer);
JsonObject write_visualizer_config(const VisualizerConfig& config);
Bytes write_visual_frame(const VisualFrame& frame);

}  // namespace sendspind
