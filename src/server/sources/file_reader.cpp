#include <algorithm>
#include <cmath>

#include <utility>
#include "base/size.hpp"
#include "server/sources/extent.hpp"

namespace sendspind {
namespace {

/// No codec's frame depends on anything further back than this. It also spans a whole Ogg page,
/// after which FFmpeg's times for Vorbis are right again.
constexpr Duration kPreroll = 3s;
/// A lossy file is quickly decoded up to here, which gives the very samples that it always has.
constexpr Duration kNearTheStart = 20s;

class FileReader final : public Reader {
public:
    FileReader(std::string path, FileTags tags) : path_{std::move(path)} {
        open();
        tags.note(audio_->input());
        describe(tags);
        info.rate = audio_->block().sample_rate;
        info.bits = audio_->bits();
        may_exceed_full_scale = audio_->is_float();
        extent_ = measure_extent(path_, *audio_, tags.gapless);
        if (extent_.length) info.length = duration_of(*extent_.length, info.rate);
        info.length_is_exact = extent_.exact;
        wanted_ = extent_.delay;
        read_chapters();
    }

    [[nodiscard]] bool is_dsd() const noexcept { return audio_->is_dsd(); }

    void skip_to(Frames frame) override {
        wanted_ = frame + extent_.delay;
        const bool exact = audio_->lossless() || audio_->is_dsd();
        if (frame < frames_in(exact ? 2 * kPreroll : kNearTheStart, info.rate) ||
            origin_ == AV_NOPTS_VALUE)
            return;
        const std::int64_t stamp = stamp_of(wanted_ - frames_in(exact ? 1s : kPreroll, info.rate));
        stamps_count_ = !exact;
        if (audio_->is_in("mp3") && !stamp_by_bytes()) {
            // Seeking would guess the place from a bit rate. Packets are counted instead.
            pass_over_until_ = stamp;
            held_ = false;
            return;
        }
        held_ = audio_->seek(stamp) && audio_->decode();
        const auto landed = held_ ? position_of_block() : std::nullopt;
        if (landed && *landed <= wanted_) {
            position_ = *landed;
        } else if (held_ || !extent_.exact || frame < extent_.length) {
            open();  // and go the long way
        }
    }

    bool read(std::vector<WideFrame>& out) override {
        out.clear();
        if (pass_over_until_ && !pass_over()) return true;
        if (!held_ && !audio_->decode()) return false;
        held_ = false;
        const AVFrame& block = audio_->block();
        if (block.sample_rate != info.rate) throw std::runtime_error{"its rate changes part-way"};
        if (stamps_count_ && position_ < wanted_)
            position_ = position_of_block().value_or(position_);
        const Frames first = std::exchange(position_, position_ + Frames{block.nb_samples});
        Frames last = position_;
        if (extent_.padded && extent_.length)
            last = std::min(last, extent_.delay + *extent_.length);
        if (last > wanted_ && last > first) {
            audio_->convert(info.rate, out);
            out.resize(to_size(count(last - first)));
            out.erase(out.begin(),
                      out.begin() + to_offset(count(std::max(wanted_, first) - first)));
        }
        return last == position_;
    }

private:
    void open() {
        audio_.reset();
        audio_.emplace(std::make_unique<av::Container>(path_));
        origin_ = audio_->block().best_effort_timestamp;
        first_block_ = audio_->block().nb_samples;
        held_ = true;
        stamps_count_ = false;
    }

    void read_chapters() {
        const AVFormatContext& input = audio_->input();
        for (const AVChapter* chapter : std::span{input.chapters, input.nb_chapters}) {
            const std::chrono::milliseconds start{
                av_rescale_q(chapter->start, chapter->time_base, {1, 1000})};
            if (start > 0s && start < std::chrono::milliseconds{1000h} &&
                (!info.length || start < *info.length))
                info.chapters.emplace_back(start);
        }
        std::ranges::sort(info.chapters);
    }

    [[nodiscard]] std::int64_t stamp_of(Frames frame) const noexcept {
        return av_sat_add64(origin_,
                            av_rescale_q(count(frame), {1, info.rate}, audio_->stream().time_base));
    }

    [[nodiscard]] std::optional<Frames> position_of_block() const noexcept {
        const AVFrame& block = audio_->block();
        if (block.best_effort_timestamp == AV_NOPTS_VALUE) return std::nullopt;
        const AVRational unit = audio_->stream().time_base;
        const std::int64_t stated =
            av_rescale_q(av_sat_sub64(block.best_effort_timestamp, origin_), unit, {1, info.rate});
        if (stated < 0 || stated > INT64_MAX / 4) return std::nullopt;
        const std::int64_t tick = av_rescale_q(1, unit, {1, info.rate});
        if (tick <= 1) return Frames{stated};
        // Matroska and ASF round their times to milliseconds, but blocks begin on a grid.
        const std::int64_t grid = audio_->codec() == AV_CODEC_ID_VORBIS ? 64 : block.nb_samples;
        return Frames{first_block_ + av_rescale(stated - first_block_, 1, grid) * grid};
    }

    /// In an MP3 with a constant bit rate, a packet's place in the file tells its time. So FFmpeg's
    /// guess will do for a seek. Returns whether this is one.
    bool stamp_by_bytes() {
        const AVPacket& first = audio_->packet();
        const std::int64_t bit_rate = audio_->stream().codecpar->bit_rate;
        const double size = av_q2d(audio_->stream().time_base) *
                            static_cast<double>(first.duration) * static_cast<double>(bit_rate) / 8;
        const bool has_header =
            audio_->input().duration_estimation_method != AVFMT_DURATION_FROM_BITRATE;
        if (!has_header || bit_rate % 8000 != 0 || std::abs(first.size - size) > 1) return false;
        audio_->input().flags |= AVFMT_FLAG_FAST_SEEK;
        audio_->on_packet = [size, pos = first.pos, pts = first.pts,
                             step = first.duration](AVPacket& packet) {
            packet.pts = packet.dts =
                pts + step * std::llround(static_cast<double>(packet.pos - pos) / size);
        };
        return true;
    }

    /// Leaves some packets undecoded. True once there are no more to leave.
    bool pass_over() {
        for (int i = 0; i < 2000; ++i) {
            if (audio_->next_packet() && audio_->packet().pts < *pass_over_until_) continue;
            pass_over_until_.reset();
            return true;
        }
        return false;
    }

    std::string path_;
    std::optional<av::DemuxedAudio> audio_;
    Extent extent_;
    std::int64_t origin_ = 0;       // the stamp of the first frame that is decoded
    std::int64_t first_block_ = 0;  // its length
    // These count from that frame.
    Frames position_{};  // of the next block
    Frames wanted_{};
    std::optional<std::int64_t> pass_over_until_;
    bool held_ = false;          // the block has not been read
    bool stamps_count_ = false;  // the position comes from them, until wanted_
};

}  // namespace

std::unique_ptr<Reader> open_file_reader(const std::string& path, FileTags tags) {
    auto reader = std::make_unique<FileReader>(path, std::move(tags));
    if (reader->is_dsd()) return decimate_dsd(std::move(reader));
    return reader;
}

}  // namespace sendspind
