#include "bus/player/visualizer_interface.hpp"

#include <algorithm>

#include <fmt/ranges.h>

#include "bus/names.hpp"
#include "bus/option_reader.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kMaxSubscribers = 16;

double fraction_of(std::uint16_t level) noexcept {
    return level / 65535.0;
}

/// The server gives as many bins as anyone wants. Each of fewer takes the loudest that it covers.
std::vector<double> regrouped(const std::vector<std::uint16_t>& levels, std::size_t bins) {
    std::vector<double> out(bins);
    for (std::size_t i = 0; i < bins; ++i) {
        const std::size_t first = i * levels.size() / bins;
        const std::size_t end = std::max(first + 1, (i + 1) * levels.size() / bins);
        out[i] = fraction_of(std::ranges::max(std::span{levels}.subspan(first, end - first)));
    }
    return out;
}

int take_count(OptionReader& options, const char* key, std::uint32_t usual, std::uint32_t max) {
    const auto value = options.take<std::uint32_t>(key, "u").value_or(usual);
    if (value < 1 || value > max) throw BadInput{"{} is {}, and not from 1 to {}", key, value, max};
    return static_cast<int>(value);
}

}  // namespace

VisualizerInterface::VisualizerInterface(BusObject<RoomSnapshot>& object,
                                         VisualizerRole& visualizer, ColorRole& color)
    : object_{object}, visualizer_{visualizer}, color_{color} {
    auto& o = object_;
    o.interface(dbus::kVisualizerInterface);
    o.method("Subscribe", {"a{sv}", {"options"}}, {},
             [this](const Dictionary& options) { subscribe(object_.caller(), options); });
    o.method("Unsubscribe", {}, {}, [this] { unsubscribe(object_.caller()); });
    o.signal("Loudness", {"d", {"level"}});
    o.signal("Beat", {"b", {"downbeat"}});
    o.signal("Peak", {"d", {"strength"}});
    o.signal("PeakFrequency", {"ud", {"hertz", "level"}});
    o.signal("Spectrum", {"ad", {"levels"}});
    o.signal("Colors", {"a{s(yyy)}", {"colors"}});

    visualizer_.on_frame = [this](const VisualFrame& frame) {
        for (const auto& [name, one] : subscribers_) send(name, one.wanted, frame);
    };
    color_.on_change = [this] {
        for (const auto& [name, one] : subscribers_) {
            if (one.colors) send_colors(name);
        }
    };
}

VisualizerInterface::~VisualizerInterface() {
    visualizer_.on_frame = nullptr;
    color_.on_change = nullptr;
    visualizer_.ask_for({});
}

void VisualizerInterface::subscribe(const std::string& name, const Dictionary& given) {
    OptionReader options{given};
    Subscriber one;
    const auto types = options.take<std::vector<std::string>>("types", "as");
    for (const std::string& type :
         types.value_or(std::vector<std::string>{"loudness", "beat", "color"})) {
        const auto* known = std::ranges::find(kVisualTypeNames, type);
        if (known != kVisualTypeNames.end()) {
            one.wanted.add(static_cast<VisualType>(known - kVisualTypeNames.begin()));
        } else if (type == "color") {
            one.colors = true;
        } else {
            throw BadInput{"the type {} is not {} or color", quote(type),
                           fmt::join(kVisualTypeNames, ", ")};
        }
    }
    one.wanted.rate = take_count(options, "rate", 20, 60);
    one.wanted.spectrum.bins = take_count(options, "bins", 16, 128);
    options.check_done();
    if (subscribers_.size() == kMaxSubscribers && !subscribers_.contains(name))
        throw Refusal{Refusal::Kind::limit,
                      fmt::format("there are {} subscribers already", kMaxSubscribers)};

    subscribers_[name] = one;
    ask_server();
    if (one.colors) send_colors(name);
}

void VisualizerInterface::unsubscribe(const std::string& name) {
    if (subscribers_.erase(name) > 0) ask_server();
}

void VisualizerInterface::ask_server() {
    VisualizerConfig all;
    for (const auto& [name, one] : subscribers_) {
        if (one.wanted.types.none()) continue;
        all.types |= one.wanted.types;
        all.rate = std::max(all.rate, one.wanted.rate);
        if (one.wanted.has(VisualType::spectrum))
            all.spectrum.bins = std::max(all.spectrum.bins, one.wanted.spectrum.bins);
    }
    visualizer_.ask_for(all);
}

void VisualizerInterface::send(const std::string& name, const VisualizerConfig& wanted,
                               const VisualFrame& frame) {
    if (!wanted.has(frame.type)) return;
    const auto emit = [&](const char* signal, const auto&... values) {
        object_.emit_to(name, dbus::kVisualizerInterface, signal, values...);
    };
    const std::vector<std::uint16_t>& values = frame.values;
    switch (frame.type) {
        case VisualType::loudness:
            return emit("Loudness", fraction_of(values[0]));
        case VisualType::beat:
            return emit("Beat", values[0] != 0);
        case VisualType::peak:
            return emit("Peak", values[0] / 255.0);
        case VisualType::f_peak:
            return emit("PeakFrequency", natural(values[0]), fraction_of(values[1]));
        case VisualType::spectrum:
            return emit("Spectrum", regrouped(values, wanted.spectrum.bins));
    }
}

void VisualizerInterface::send_colors(const std::string& name) {
    std::map<std::string, sdbus::Struct<std::uint8_t, std::uint8_t, std::uint8_t>> colors;
    for (std::size_t i = 0; i < kColorNames.size(); ++i) {
        if (const auto& rgb = color_.palette()[i])
            colors.try_emplace(kColorNames[i], (*rgb)[0], (*rgb)[1], (*rgb)[2]);
    }
    object_.emit_to(name, dbus::kVisualizerInterface, "Colors", colors);
}

}  // namespace sendspind
