#include <soxr.h>

#include <algorithm>

#include "base/error.hpp"
#include "base/size.hpp"
#include "server/sources/reader.hpp"

namespace sendspind {
namespace {

/// 0 dB on an SACD is half of full modulation, and by custom becomes full scale.
constexpr double kDsdGain = 2;
/// Longer than the filter.
constexpr Duration kDsdRunUp = 20ms;

class DsdDecimator final : public Reader {
public:
    explicit DsdDecimator(std::unique_ptr<Reader> dsd) : dsd_{std::move(dsd)} {
        info = dsd_->info;
        track_gain = dsd_->track_gain;
        album_gain = dsd_->album_gain;
        const int base = info.rate % 48000 == 0 ? 96000 : 88200;
        if (info.rate % (4 * base) != 0) throw BadInput{"it is DSD at {} Hz", 8 * info.rate};
        info.rate = info.rate == 4 * base ? base : 2 * base;
        info.bits = 24;
        ratio_ = dsd_->info.rate / info.rate;

        soxr_io_spec_t io = soxr_io_spec(SOXR_FLOAT64_I, SOXR_FLOAT64_I);
        io.scale = kDsdGain;
        // The noise rises steeply from 22 kHz in DSD64, and from twice that in DSD128.
        soxr_quality_spec_t quality = soxr_quality_spec(SOXR_HQ, 0);
        quality.passband_end = 0.5;
        quality.stopband_begin = 0.68;
        soxr_error_t error = nullptr;
        soxr_.reset(soxr_create(dsd_->info.rate, info.rate, 2, &error, &io, &quality, nullptr));
        if (error != nullptr) throw BadInput{"cannot convert it: {}", error};
    }

    void skip_to(Frames frame) override {
        unwanted_ = to_size(count(std::min(frame, frames_in(kDsdRunUp, info.rate))));
        dsd_->skip_to(Frames{count(frame - frames(unwanted_)) * ratio_});
    }

    bool read(std::vector<WideFrame>& out) override {
        out.clear();
        const bool more = dsd_->read(in_);
        if (!in_.empty()) process(in_.data(), in_.size(), out);
        if (!more) process(nullptr, 0, out);
        const std::size_t dropped = std::min(unwanted_, out.size());
        out.erase(out.begin(), out.begin() + to_offset(dropped));
        unwanted_ -= dropped;
        return more;
    }

private:
    /// Null `in` drains the filter.
    void process(const WideFrame* in, std::size_t size, std::vector<WideFrame>& out) {
        const std::size_t at = out.size();
        const std::size_t space =
            size / to_size(ratio_) + static_cast<std::size_t>(soxr_delay(soxr_.get())) + 16;
        std::size_t made = 0;
        out.resize(at + space);
        if (const char* error =
                soxr_process(soxr_.get(), in, size, nullptr, &out[at], space, &made))
            throw BadInput{"cannot convert it: {}", error};
        out.resize(at + made);
    }

    std::unique_ptr<Reader> dsd_;
    int ratio_ = 1;
    Handle<soxr, soxr_delete> soxr_;
    std::vector<WideFrame> in_;
    std::size_t unwanted_ = 0;
};

}  // namespace

std::unique_ptr<Reader> decimate_dsd(std::unique_ptr<Reader> dsd) {
    return std::make_unique<DsdDecimator>(std::move(dsd));
}

}  // namespace sendspind
