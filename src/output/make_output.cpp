// The one place where builds with and without PipeWire differ.
#include "output/make_output.hpp"

#include "base/log.hpp"
#include "output/alsa_devices.hpp"
#include "output/alsa_output.hpp"
#include "output/paced_output.hpp"
#include "output/pipewire_output.hpp"

namespace sendspind {
namespace {

#ifdef SENDSPIND_PIPEWIRE
constexpr bool kHasPipeWire = true;
#else
constexpr bool kHasPipeWire = false;
#endif

/// PipeWire when it has a sink, or else ALSA. Once it has found PipeWire it stays: while that
/// restarts, the card behind it would be free to take, and may be other speakers.
class AutomaticOutput final : public Output {
public:
    AutomaticOutput(std::unique_ptr<Output> pipewire, const OutputSettings& settings)
        : pipewire_{std::move(pipewire)}, alsa_{settings} {}

    std::unique_ptr<OutputStream> open(int stream_rate) override {
        if constexpr (kHasPipeWire) settled_ = settled_ || !pipewire_sinks().empty();
        return settled_ ? pipewire_->open(stream_rate) : alsa_.open(stream_rate);
    }

    [[nodiscard]] std::string name() const override {
        return settled_ ? pipewire_->name() : alsa_.name();
    }

private:
    std::unique_ptr<Output> pipewire_;
    AlsaOutput alsa_;
    bool settled_ = false;
};

}  // namespace

std::unique_ptr<Output> make_output(const OutputSettings& settings, MixerLink* stream_volume) {
    using Kind = OutputSettings::Kind;
    if (settings.kind == Kind::pipe || settings.kind == Kind::null) {
        return std::make_unique<PacedOutput>(settings);
    }
    std::unique_ptr<Output> pipewire;
    if constexpr (kHasPipeWire) pipewire = make_pipewire_output(settings, stream_volume);
    if (settings.kind == Kind::pipewire) {
        if (!pipewire) throw BadInput{"this build has no PipeWire: choose another output"};
        return pipewire;
    }
    if (settings.kind == Kind::alsa) return std::make_unique<AlsaOutput>(settings);
    return std::make_unique<AutomaticOutput>(std::move(pipewire), settings);
}

std::vector<OutputName> list_outputs() {
    std::vector<OutputName> outputs{{"auto", "PipeWire if it is running, or else ALSA's default"}};
    if constexpr (kHasPipeWire) {
        for (const auto& [name, description] : pipewire_sinks()) {
            outputs.push_back({"pipewire:" + name, description});
        }
    }
    for (const AlsaDevice& device : list_alsa_devices()) {
        outputs.push_back({"alsa:" + device.pcm, device.description, device.is_card});
    }
    outputs.push_back({"pipe:PATH", "Raw samples to another program, at the pace of playback"});
    outputs.push_back({"null", "Nowhere"});
    return outputs;
}

}  // namespace sendspind
