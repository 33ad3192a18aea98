#include <sys/statvfs.h>

#include <algorithm>
#include <cassert>
#include <cmath>
#include <utility>

#include "base/log.hpp"
#include "base/size.hpp"
#include "base/text/text.hpp"
#include "dsp/decibels.hpp"
#include "dsp/limiter.hpp"
#include "server/sources/reader.hpp"

namespace sendspind {
namespace {

/// A track or an album whose peak is known is raised no further than that allows.
double gain_of(const Reader& reader, ReplayGain mode) {
    assert(mode != ReplayGain::automatic);
    const bool by_album =
        reader.album_gain.db && (mode == ReplayGain::album || !reader.track_gain.db);
    const GainTag& tag = by_album ? reader.album_gain : reader.track_gain;
    if (mode == ReplayGain::off || !tag.db) return 1;
    const double gain = amplitude_of_db(*tag.db);
    return tag.peak ? std::min(gain, 1 / *tag.peak) : gain;
}

std::int32_t to_sample(double value) noexcept {
    return static_cast<std::int32_t>(std::lrint(std::clamp(value * 0x1p31, -0x1p31, 0x1p31 - 1)));
}

/// Sets a reader's level. Whatever would then exceed full scale is limited.
class MusicSource final : public Source {
public:
    MusicSource(std::unique_ptr<Reader> reader, double gain, std::string name)
        : reader_{std::move(reader)}, gain_{gain}, name_{std::move(name)} {
        info = reader_->info;
        if (gain_ != 1) info.bits = std::max(info.bits, 24);
        if (gain_ > 1 || reader_->may_exceed_full_scale)
            unwanted_ = limiter_.emplace(info.rate, 1).delay();
    }

    /// On a dead FUSE mount, a thread that closes a file waits beyond any signal, and the process
    /// can then not exit. One that asks about the mount first waits there, and can be ended.
    ~MusicSource() override {
        struct statvfs about {};
        if (!is_url(name_)) statvfs(name_.c_str(), &about);
    }

    void skip_to(Frames frame) override { reader_->skip_to(frame); }

    bool read(std::vector<Frame>& out) override {
        const bool more = reader_->read(wide_);
        if (reader_->new_tags) new_tags = std::exchange(reader_->new_tags, std::nullopt);
        if (!limiter_) {
            for (const WideFrame& frame : wide_)
                out.push_back({to_sample(frame.left * gain_), to_sample(frame.right * gain_)});
            return more;
        }
        if (!more) wide_.resize(wide_.size() + limiter_->delay());
        for (std::size_t done = 0; done < wide_.size(); done += kMaxBlockFrames)
            limit(std::span{wide_}.subspan(done, std::min(kMaxBlockFrames, wide_.size() - done)),
                  out);
        return more;
    }

private:
    void limit(std::span<const WideFrame> in, std::vector<Frame>& out) {
        // A damaged file of floats may hold anything.
        const auto scaled = [this](double sample) {
            return std::abs(sample) < 1000 ? static_cast<float>(sample * gain_) : 0.0F;
        };
        std::array<FloatFrame, kMaxBlockFrames> space{};
        const std::span<FloatFrame> block = std::span{space}.first(in.size());
        for (std::size_t i = 0; i < in.size(); ++i)
            block[i] = {scaled(in[i].left), scaled(in[i].right)};
        if (limiter_->process({&block, 1}) > 0 && !told_) {
            log::info("{} goes over full scale, so its peaks are limited", quote(name_));
            told_ = true;
        }
        const std::size_t dropped = std::min(unwanted_, block.size());
        unwanted_ -= dropped;
        for (const FloatFrame& frame : block.subspan(dropped))
            out.push_back({to_sample(frame.left), to_sample(frame.right)});
    }

    std::unique_ptr<Reader> reader_;
    double gain_;
    std::string name_;
    std::optional<Limiter> limiter_;
    std::size_t unwanted_ = 0;  // frames of the limiter's delay
    bool told_ = false;
    std::vector<WideFrame> wide_;
};

}  // namespace

std::unique_ptr<Reader> open_reader(const std::string& path, const Abandoned& abandoned) {
    if (is_url(path)) return open_url_reader(path, abandoned);
    if (is_mp4(path)) return open_file_reader(path, {});
    FileTags tags = read_tags(path);
    if (tags.flac_bits > 24) return open_flac_reader(path, tags);
    if (auto chain = open_chain_reader(path)) return chain;
    return open_file_reader(path, std::move(tags));
}

std::unique_ptr<Source> open_music(const Passage& passage, ReplayGain mode,
                                   const Abandoned& abandoned) {
    auto reader = open_reader(passage.path, abandoned);
    const auto own = passage.timing.gain_db;
    const double gain = own ? amplitude_of_db(*own) : gain_of(*reader, mode);
    return std::make_unique<MusicSource>(std::move(reader), gain, passage.shown_path());
}

}  // namespace sendspind
