#include "protocol/time_filter.hpp"

#include <algorithm>

namespace sendspind {
namespace {

constexpr double kMaxErrorScale = 0.5;
constexpr double kDriftWander = 1e-8;  // the protocol's 1e-11 for each √µs
constexpr double kForgetFactor = 2;
constexpr double kAdaptiveCutoff = 3;
constexpr int kMinSamples = 100;

constexpr double kOffsetWander = 1e-6;  // for each √s: load shifts the asymmetry of the path
constexpr double kCommonShare = 0.75;
constexpr double kFloorRise = 0.005;    // each second, so that a slower route is accepted in time
constexpr double kDriftPrior = 200e-6;  // two crystals seldom differ by more
constexpr double kLargestDrift = 2000e-6;
constexpr double kSmallestStep = 2e-3;
constexpr int kStepWitnesses = 3;

}  // namespace

void TimeFilter::update(LocalTime local, ServerTime server, Duration max_error) noexcept {
    if (max_error <= 0ns || (map_ && local <= map_->local)) return;
    const double bound = to_seconds(max_error);

    // The delay that every exchange has gives them all the same error, so only the excess over it
    // is noise. A new low shows that earlier measurements had that much more than it seemed.
    const double elapsed = map_ ? to_seconds(local - map_->local) : 0;
    const double revealed = map_ ? std::max(0.0, floor_ - bound) : 0;
    floor_ = map_ ? std::min(bound, floor_ * (1 + elapsed * kFloorRise)) : bound;
    const double variance = std::pow(kMaxErrorScale * (bound - kCommonShare * floor_), 2);
    const auto restart = [&] {
        map_ = ClockMap{local, server};
        covariance_ = {.offset = variance, .drift = kDriftPrior * kDriftPrior};
        count_ = 1;
        impossible_ = 0;
    };
    if (!map_) return restart();

    const ServerTime predicted = map_->to_server(local);
    const double residual = to_seconds(server - predicted);
    ClockCovariance next = covariance_;
    next.predict(elapsed, kDriftWander);
    next.offset += revealed * revealed + kOffsetWander * kOffsetWander * elapsed;

    if (std::abs(residual) > kAdaptiveCutoff * (bound + std::sqrt(next.offset)) + kSmallestStep) {
        if (++impossible_ < kStepWitnesses) return;
        ++steps_;
        return restart();
    }
    impossible_ = 0;
    if (count_ < kMinSamples) {
        ++count_;
    } else if (std::abs(residual) > kAdaptiveCutoff * bound) {
        next.scale(kForgetFactor * kForgetFactor);
    }
    const auto gains = next.correct(variance);
    covariance_ = next;
    map_ = {local, predicted + from_seconds(gains.offset * residual),
            std::clamp(map_->drift + gains.drift * residual, -kLargestDrift, kLargestDrift)};
}

}  // namespace sendspind
