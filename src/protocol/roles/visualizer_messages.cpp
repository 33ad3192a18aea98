#include "protocol/roles/visualizer_messages.hpp"

#include <algorithm>

#include "protocol/fragments.hpp"

namespace sendspind {
namespace {

constexpr std::array<std::string_view, 3> kScaleNames{"mel", "log", "lin"};

SpectrumLayout read_spectrum_layout(Json spectrum) {
    const auto scale = spectrum["scale"].string();
    const auto* found = std::ranges::find(kScaleNames, scale);
    if (found == kScaleNames.end()) throw BadInput{"the scale {} is unknown", quote(scale)};
    const auto lowest = spectrum["f_min"].integer(0, INT32_MAX - 1);
    return {static_cast<int>(spectrum["n_disp_bins"].integer(1, INT32_MAX)),
            static_cast<SpectrumLayout::Scale>(found - kScaleNames.begin()),
            static_cast<int>(lowest),
            static_cast<int>(spectrum["f_max"].integer(lowest + 1, INT32_MAX))};
}

}  // namespace

std::optional<VisualClear> VisualizerReader::read(const Message& message) {
    const auto& [type, payload] = message;
    if (type == "stream/start") {
        if (const auto config = payload.find("visualizer"))
            stream_ = read_visualizer_config(*config);
    } else if (type == "stream/clear" && names_role(payload, "visualizer")) {
        const auto from = payload.find("from_timestamp");
        return from ? VisualClear{read_server_time(from->integer())} : VisualClear{};
    } else if (type == "stream/end" && names_role(payload, "visualizer")) {
        stream_.reset();
        return VisualClear{};
    }
    return std::nullopt;
}

std::optional<VisualFrame> VisualizerReader::read(ByteView bytes) const {
    constexpr std::size_t kHeaderBytes = 9;
    if (bytes[0] < kFirstVisualizerId || bytes[0] >= kFirstVisualizerId + kVisualTypeNames.size())
        return std::nullopt;
    if (bytes.size() < kHeaderBytes)
        throw BadInput{"a visualizer message of {} bytes is shorter than its header", bytes.size()};
    VisualFrame frame{static_cast<VisualType>(bytes[0] - kFirstVisualizerId),
                      read_header_time(bytes.subspan(1))};
    if (!stream_ || !stream_->has(frame.type)) return std::nullopt;
    const ByteView data = bytes.subspan(kHeaderBytes);
    const std::array<std::uint64_t, 5> sizes{2, 1, 4, 2ULL * stream_->spectrum.bins, 1};
    if (data.size() != sizes[static_cast<std::size_t>(frame.type)]) return std::nullopt;
    if (data.size() == 1)
        frame.values = {
            static_cast<std::uint16_t>(frame.type == VisualType::beat ? data[0] & 1U : data[0])};
    for (std::size_t at = 0; at + 2 <= data.size(); at += 2)
        frame.values.push_back(static_cast<std::uint16_t>(read_big_endian(data.subspan(at, 2))));
    return frame;
}

VisualizerConfig read_visualizer_config(Json visualizer) {
    VisualizerConfig config{.rate = static_cast<int>(visualizer["rate_max"].integer(1, INT32_MAX))};
    for (std::size_t i = 0; i < kVisualTypeNames.size(); ++i)
        config.types[i] = lists(visualizer["types"], kVisualTypeNames[i]);
    if (config.has(VisualType::spectrum))
        config.spectrum = read_spectrum_layout(visualizer["spectrum"]);
    return config;
}

Bytes write_visual_frame(const VisualFrame& frame) {
    Bytes message = write_timed_header(
        static_cast<std::uint8_t>(kFirstVisualizerId + static_cast<int>(frame.type)), frame.due);
    const bool narrow = frame.type == VisualType::beat || frame.type == VisualType::peak;
    for (const std::uint16_t value : frame.values) {
        if (!narrow) message.push_back(static_cast<std::uint8_t>(value >> 8U));
        message.push_back(static_cast<std::uint8_t>(value));
    }
    return message;
}

JsonObject write_visualizer_config(const VisualizerConfig& config) {
    std::vector<std::string_view> types;
    for (std::size_t i = 0; i < kVisualTypeNames.size(); ++i) {
        if (config.types[i]) types.push_back(kVisualTypeNames[i]);
    }
    JsonObject json = JsonObject{}.strings("types", types).integer("rate_max", config.rate);
    if (!config.has(VisualType::spectrum)) return json;
    const SpectrumLayout& layout = config.spectrum;
    return json.object("spectrum",
                       JsonObject{}
                           .integer("n_disp_bins", layout.bins)
                           .string("scale", kScaleNames[static_cast<std::size_t>(layout.scale)])
                           .integer("f_min", layout.lowest_hz)
                           .integer("f_max", layout.highest_hz));
}

}  // namespace sendspind
