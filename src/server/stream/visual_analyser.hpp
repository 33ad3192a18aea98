#pragma once

#include <deque>

#include "dsp/fft.hpp"
#include "protocol/roles/visualizer_messages.hpp"
#include "server/stream/timeline.hpp"

namespace sendspind {

/// Makes the frames of the visualizer role from a timeline, in the order of their times. A frame
/// describes the 40 ms or so before its time. It does no I/O. Control thread.
///
/// The scales and the smoothing are those that screens and lights know from aiosendspin.
class VisualAnalyser {
public:
    static constexpr int kMaxRate = 60;
    static constexpr int kMaxBins = 1024;

    /// `config` is within those limits, and has no beats.
    VisualAnalyser(const VisualizerConfig& config, ServerTime from) noexcept
        : config_{config}, next_frame_{from}, next_onset_{from} {}

    /// The time that the next step() looks at.
    [[nodiscard]] ServerTime due() const noexcept;
    /// Adds the frames for that time, if there are any. The timeline must reach that far.
    void step(const Timeline& timeline, std::deque<VisualFrame>& out);
    /// Leaves out what lies before `time`.
    void skip_to(ServerTime time) noexcept;

private:
    [[nodiscard]] bool periodic() const noexcept;
    void prepare(int rate);
    void transform(const Timeline& timeline, ServerTime time);
    [[nodiscard]] std::uint16_t loudness();
    [[nodiscard]] std::vector<std::uint16_t> strongest_frequency();
    [[nodiscard]] std::vector<std::uint16_t> spectrum();
    [[nodiscard]] std::optional<std::uint16_t> onset(ServerTime time);

    VisualizerConfig config_;
    ServerTime next_frame_;
    ServerTime next_onset_;

    int rate_ = 0;
    std::unique_ptr<RealFft> fft_;
    std::vector<float> window_;
    std::vector<float> weights_;  // in power, for each bin of the transform
    std::vector<int> bars_;       // of the spectrum, for each such bin; -1 for none
    std::vector<float> samples_;
    std::vector<Complex> bins_;
    std::vector<float> powers_;  // A-weighted, with 1 for a sine at full scale

    std::optional<double> loudness_;
    std::vector<double> spectrum_;
    std::size_t strongest_ = 0;
    double usual_energy_ = 0;
    ServerTime last_onset_;
};

}  // namespace sendspind
