#include "audio/input.hpp"

#include "audio/alsa/alsa_cards.hpp"
#include "audio/alsa/alsa_input.hpp"
#include "audio/alsa/alsa_pcm.hpp"
#include "audio/pipewire/pipewire_input.hpp"
#include "audio/sound_servers.hpp"
#include "base/error.hpp"

namespace sendspind {

std::unique_ptr<InputStream> open_input(const InputSettings& settings) {
    if (settings.kind == InputSettings::Kind::alsa) return open_alsa_input(settings);
    if constexpr (kHasPipeWire) return open_pipewire_input(settings);
    throw BadInput{"this build has no PipeWire: choose another input"};
}

std::vector<DeviceName> list_inputs() {
    std::vector<DeviceName> inputs;
    if constexpr (kHasPipeWire) {
        for (const auto& [name, description] : pipewire_sources())
            inputs.push_back({"pipewire:" + name, description, true});
    }
    for (const AlsaName& name : list_alsa_names(Direction::capture)) {
        // The names with arguments are the cards again, behind plugins.
        const bool is_alias = name.pcm.find(':') == std::string::npos && name.pcm != "null";
        if (!name.is_card && !is_alias) continue;
        DeviceName input{"alsa:" + name.pcm, name.description, true};
        try {
            open_alsa_input({.target = name.pcm});
        } catch (const std::runtime_error& error) {
            const bool busy = alsa_code_of(error) == EBUSY;
            if (!name.is_card && !busy) continue;
            input.description += busy ? " (in use)" : fmt::format(" ({})", error.what());
        }
        inputs.push_back(std::move(input));
    }
    return inputs;
}

}  // namespace sendspind
