#pragma once

#include <array>
#include <span>
#include <vector>

#include "dsp/fft.hpp"
#include "eq/steps.hpp"

namespace sendspind {

/// The frequencies that a channel passes, to within 24 dB of its greatest gain.
struct Passband {
    double lowest_hz = 0;
    double highest_hz = 0;
};

/// What some steps do to one of the card's channels, found by running them on an impulse.
class ChannelMeasurement {
public:
    static constexpr int kRate = 48000;

    /// One for each of `channels`. Takes its time. Throws BadInput if the gain is beyond reason.
    static std::vector<ChannelMeasurement> of(std::span<const Step> steps, std::size_t channels);

    /// The greatest at any frequency, for any two inputs.
    [[nodiscard]] double peak_gain() const noexcept;
    /// For the same signal on both inputs.
    [[nodiscard]] double gain_db_at(double hz) const noexcept;
    /// Nothing for a channel that is silent. A boost beyond the gain `unity` does not narrow it.
    [[nodiscard]] std::optional<Passband> passband(double unity) const noexcept;
    /// The gain in power for pink noise that is half alike on the inputs, weighted as ITU-R
    /// BS.1770 weights loudness.
    [[nodiscard]] double weighted_power() const noexcept;
    /// The response from that input, with the same gains and as little delay as they allow. Empty
    /// if the input does not reach this channel.
    [[nodiscard]] std::vector<float> prompt_taps(std::size_t input) const;

    // Of the impulse response's main peak.
    double peak_height = 0;
    double peak_seconds = 0;

private:
    [[nodiscard]] double hz_of(std::size_t bin) const noexcept;
    [[nodiscard]] double bound_at(std::size_t bin) const noexcept {
        return std::sqrt(std::norm(spectra_[0][bin])) + std::sqrt(std::norm(spectra_[1][bin]));
    }

    std::array<std::vector<Complex>, 2> spectra_;  // from each input
    std::array<float, 2> peaks_{};                 // with their signs
};

}  // namespace sendspind
