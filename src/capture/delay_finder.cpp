#include "capture/delay_finder.hpp"

#include <bit>
#include <numbers>

#include "capture/sweeps.hpp"
#include "dsp/decibels.hpp"
#include "dsp/fft.hpp"

namespace sendspind {
namespace {

constexpr Duration kSearched = kEarliestArrival + kLongestMeasurableDelay;
/// The envelope of noise passes this many times its median once in thirty million tries.
constexpr float kNoiseFactor = 5;
/// An arrival may be this much weaker than the strongest. The window's own ripple is 31 dB down.
constexpr double kWeakestArrivalDb = -24;
/// With less of the strongest above the noise limit, the direct sound might hide under that.
constexpr double kMinClearanceDb = 12;
/// A sound that comes this much after another is no echo of it in a room.
constexpr Duration kLatestEcho = 250ms;
constexpr Duration kArrivalWidth = 250us;
constexpr Duration kMaxSpread = 1ms;
/// An amplifier may sleep through the first sweep, and a noise may drown another.
constexpr std::size_t kMinRepeats = 3;
constexpr std::size_t kMaxClipped = 16;  // frames; a click on the line is no reason to give up
constexpr std::size_t kResponseSteps = 140;

/// The envelope of the impulse response that turns a sweep into what was recorded.
class Deconvolver {
public:
    explicit Deconvolver(int rate)
        : rate_{rate},
          fft_{std::bit_ceil(to_size(count(frames_in(kSearched + sweeps::kLength, rate))))},
          signal_(fft_.size()),
          sweep_(fft_.bins()),
          heard_(fft_.bins()) {}

    /// Value i is for a sweep that begins at sample i.
    std::vector<float> envelope(const MicrophoneRecording::Excerpt& excerpt) {
        const double period = (1 + excerpt.when.stretch) / rate_;
        for (std::size_t i = 0; i < signal_.size(); ++i)
            signal_[i] = sweeps::sample(static_cast<double>(i) * period, rate_);
        fft_.forward(signal_, sweep_);
        std::fill(std::ranges::copy(excerpt.samples, signal_.begin()).out, signal_.end(), 0);
        fft_.forward(signal_, heard_);
        for (std::size_t bin = 0; bin < heard_.size(); ++bin) {
            const float weight = window(bin);
            heard_[bin] = weight > 0 ? weight * heard_[bin] / sweep_[bin] : 0;
        }
        fft_.inverse(heard_, signal_);
        std::vector<float> envelope(
            signal_.begin(), signal_.begin() + to_offset(count(frames_in(kSearched, rate_))));
        // With the same response a quarter of a turn on, so that polarity and phase do not matter.
        for (Complex& bin : heard_) bin *= Complex{0, -1};
        fft_.inverse(heard_, signal_);
        for (std::size_t i = 0; i < envelope.size(); ++i)
            envelope[i] = std::hypot(envelope[i], signal_[i]);
        return envelope;
    }

private:
    /// A Hann window, inside the part of the sweep that is at full level.
    [[nodiscard]] float window(std::size_t bin) const noexcept {
        const double low = 1.2 * sweeps::kLowestHz;
        const double high = std::min(0.9 * sweeps::kHighestHz, 0.4 * rate_);
        const double hz = static_cast<double>(bin) * rate_ / static_cast<double>(fft_.size());
        if (hz <= low || hz >= high) return 0;
        return static_cast<float>(
            std::pow(std::sin(std::numbers::pi * (hz - low) / (high - low)), 2));
    }

    int rate_;
    RealFft fft_;
    std::vector<float> signal_;
    std::vector<Complex> sweep_;
    std::vector<Complex> heard_;
};

struct Arrival {
    std::size_t at = 0;
    float strongest = 0;
    double margin_db = 0;     ///< of the strongest over the median
    double clearance_db = 0;  ///< of the strongest over the most that noise would give
};

Arrival first_arrival(const std::vector<float>& envelope, int rate) {
    const auto samples_in = [&](Duration time) { return to_offset(count(frames_in(time, rate))); };
    std::vector<float> sorted = envelope;
    const auto median = sorted.begin() + std::ssize(sorted) / 2;
    std::ranges::nth_element(sorted, median);
    const auto peak = std::ranges::max_element(envelope);
    const auto limit = std::max(kNoiseFactor * *median,
                                static_cast<float>(amplitude_of_db(kWeakestArrivalDb)) * *peak);
    const auto from = peak - std::min(peak - envelope.begin(), samples_in(kLatestEcho));
    const auto onset = std::find_if(from, peak, [&](float value) { return value > limit; });
    const auto top = std::max_element(
        onset, onset + std::min(envelope.end() - onset, samples_in(kArrivalWidth) + 1));
    const double margin = db_of_amplitude(*peak) - db_of_amplitude(*median);
    return {to_size(top - envelope.begin()), *peak, margin, margin - db_of_amplitude(kNoiseFactor)};
}

std::vector<double> response_around(const Arrival& arrival, const std::vector<float>& envelope,
                                    int rate) {
    const auto index = [&](std::size_t step) {
        const Duration offset = static_cast<int>(step) * DelayMeasurement::kResponseStep -
                                DelayMeasurement::kResponseLead;
        return envelope.begin() + to_offset(std::clamp<std::int64_t>(
                                      count(frames(arrival.at) + frames_in(offset, rate)), 0,
                                      std::ssize(envelope) - 1));
    };
    std::vector<double> response(kResponseSteps);
    for (std::size_t step = 0; step < response.size(); ++step)
        response[step] = db_of_amplitude(*std::max_element(index(step), index(step + 1) + 1) /
                                         arrival.strongest);
    return response;
}

}  // namespace

DelayMeasurement find_delay(const MicrophoneRecording& recording, LocalTime began) {
    using Outcome = DelayMeasurement::Outcome;
    // Until then, a late speaker may still be playing the music.
    if (recording.clipped_since(began + kLongestMeasurableDelay) > kMaxClipped)
        return {Outcome::clipped};
    const int rate = recording.rate();
    Deconvolver deconvolver{rate};
    DelayMeasurement result;
    std::size_t recorded = 0;
    std::size_t noticed = 0;
    for (const Duration start : sweeps::kStarts) {
        const auto excerpt =
            recording.excerpt(began + start - kEarliestArrival, kSearched + sweeps::kLength);
        if (!excerpt) continue;
        ++recorded;
        const std::vector<float> envelope = deconvolver.envelope(*excerpt);
        const Arrival arrival = first_arrival(envelope, rate);
        if (arrival.clearance_db > 0) ++noticed;
        if (arrival.clearance_db < kMinClearanceDb) continue;
        result.repeats.push_back(excerpt->when.of(frames(arrival.at), rate) - (began + start));
        if (arrival.margin_db > result.margin_db) {
            result.margin_db = arrival.margin_db;
            result.response = response_around(arrival, envelope, rate);
        }
    }
    if (recorded < kMinRepeats) return {Outcome::interrupted};
    if (result.repeats.size() < kMinRepeats)
        return {noticed < kMinRepeats ? Outcome::nothing_heard : Outcome::too_faint};
    std::vector<Duration> sorted = result.repeats;
    std::ranges::sort(sorted);
    result.delay = sorted[sorted.size() / 2];
    result.spread = sorted.back() - sorted.front();
    result.outcome = result.spread > kMaxSpread ? Outcome::disagreement : Outcome::measured;
    return result;
}

}  // namespace sendspind
