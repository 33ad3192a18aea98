#include "dsp/rate_converter.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <stdexcept>
#include <string>

#include "base/size.hpp"

namespace sendspind {
namespace {

void check(soxr_error_t error) {
    if (error != nullptr) throw std::runtime_error{std::string{"soxr: "} + error};
}

/// About 3 ms, and a whole number of frames at both rates.
std::size_t margin_for(int from, int to) noexcept {
    const int unit = std::max(1, from / std::gcd(from, to));
    return static_cast<std::size_t>(from / 300 / unit + 1) * unit;
}

/// Continues a run `length` frames beyond its edge with the same value and slope.
/// `edge` and `end` walk from that edge into the run.
template <typename Iterator>
std::vector<Frame> reflect(Iterator edge, Iterator end, std::size_t length) {
    const auto mirror = [](std::int64_t pivot, std::int64_t sample) {
        using Limits = std::numeric_limits<std::int32_t>;
        return static_cast<std::int32_t>(
            std::clamp<std::int64_t>(2 * pivot - sample, Limits::min(), Limits::max()));
    };
    std::vector<Frame> beyond(length);
    Iterator inside = edge;
    for (Frame& frame : beyond) {
        if (inside + 1 != end) ++inside;
        frame = {mirror(edge->left, inside->left), mirror(edge->right, inside->right)};
    }
    return beyond;
}

}  // namespace

int choose_rate(std::span<const int> available, int stream_rate) noexcept {
    const auto multiple =
        std::ranges::find_if(available, [&](int rate) { return rate % stream_rate == 0; });
    if (multiple != available.end()) return *multiple;
    return *std::ranges::min_element(available, {},
                                     [&](int rate) { return std::abs(rate - stream_rate); });
}

RateConverter::RateConverter(int from, int to)
    : from_{from}, to_{to}, margin_{margin_for(from, to)}, unwanted_{margin_ * to / from} {
    soxr_io_spec_t io = soxr_io_spec(SOXR_INT32_I, SOXR_INT32_I);
    io.flags |= SOXR_NO_DITHER;
    const soxr_quality_spec_t quality = soxr_quality_spec(SOXR_VHQ, 0);
    soxr_error_t error = nullptr;
    soxr_.reset(soxr_create(from, to, 2, &error, &io, &quality, nullptr));
    check(error);
}

void RateConverter::convert(std::span<const Frame> in, std::vector<Frame>& out) {
    if (in.empty()) return;
    if (consumed_ == Frames{}) {
        auto before = reflect(in.begin(), in.end(), margin_);
        std::ranges::reverse(before);
        process(before.data(), before.size(), out);
    }
    process(in.data(), in.size(), out);
    consumed_ += frames(in.size());

    const auto newest = in.last(std::min(in.size(), margin_));
    const std::size_t kept = std::min(recent_.size(), margin_ - newest.size());
    recent_.erase(recent_.begin(), recent_.end() - static_cast<std::ptrdiff_t>(kept));
    recent_.insert(recent_.end(), newest.begin(), newest.end());
}

void RateConverter::finish(std::vector<Frame>& out) {
    if (recent_.empty()) return;
    const auto after = reflect(recent_.rbegin(), recent_.rend(), margin_);
    const Frames total = length_of(consumed_);
    const std::size_t size = to_size(std::ssize(out) + count(total - produced_));
    process(after.data(), after.size(), out);
    process(nullptr, 0, out);
    out.resize(size);
    produced_ = total;
    recent_.clear();
}

void RateConverter::process(const Frame* in, std::size_t size, std::vector<Frame>& out) {
    constexpr std::size_t kStep = 1024;
    const std::size_t start = out.size();
    std::size_t used = 0;
    for (std::size_t made = kStep; used < size || made == kStep;) {
        std::size_t taken = 0;
        const std::size_t at = out.size();
        out.resize(at + kStep);
        check(soxr_process(soxr_.get(), in != nullptr ? in + used : nullptr, size - used, &taken,
                           &out[at], kStep, &made));
        out.resize(at + made);
        used += taken;
    }
    const std::size_t dropped = std::min(unwanted_, out.size() - start);
    const auto first = out.begin() + static_cast<std::ptrdiff_t>(start);
    out.erase(first, first + static_cast<std::ptrdiff_t>(dropped));
    unwanted_ -= dropped;
    produced_ += frames(out.size() - start);
}

}  // namespace sendspind
