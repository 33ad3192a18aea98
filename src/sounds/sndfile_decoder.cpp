// libsndfile expects a file: it asks for the length, looks at the end, and believes headers. So it
// is shown a view of the input, which is cut to suit each kind of sound.
#include <sndfile.h>

#include <algorithm>
#include <array>
#include <functional>
#include <numeric>

#include "base/size.hpp"
#include "sounds/sound_decoder.hpp"
#include "sounds/wav_data.hpp"

namespace sendspind {
namespace {

/// The length that libsndfile is told where the true one is unknown, or would mislead it.
constexpr sf_count_t kEndless = sf_count_t{1} << 40U;

/// What libsndfile takes for a file.
struct View {
    sf_count_t length = kEndless;
    std::function<std::size_t(std::int64_t place, std::span<std::uint8_t> into)> read;
    bool hides_its_end = false;  ///< seeking to the far end of an endless one fails
    sf_count_t place = 0;
    std::exception_ptr failure;  ///< which cannot be thrown through libsndfile

    static View& of(void* self) noexcept { return *static_cast<View*>(self); }

    [[nodiscard]] bool is_far_end(sf_count_t where) const noexcept {
        return length == kEndless && where > kEndless / 2;
    }

    static sf_count_t on_seek(sf_count_t offset, int whence, void* self) noexcept {
        View& view = of(self);
        const std::array<sf_count_t, 3> from{0, view.place, view.length};
        const auto place = std::clamp<sf_count_t>(
            from[whence] + std::clamp(offset, -view.length, view.length), 0, view.length);
        if (view.hides_its_end && view.is_far_end(place)) return -1;
        view.place = place;
        return place;
    }

    static sf_count_t on_read(void* to, sf_count_t max, void* self) noexcept {
        View& view = of(self);
        const std::span into{static_cast<std::uint8_t*>(to),
                             to_size(std::clamp<sf_count_t>(max, 0, view.length - view.place))};
        std::size_t given = 0;
        if (view.is_far_end(view.place)) {
            std::ranges::fill(into, 0);  // a look at the end finds nothing there
            given = into.size();
        } else if (!view.failure) {
            try {
                given = view.read(view.place, into);
            } catch (const std::exception&) {
                view.failure = std::current_exception();
            }
        }
        view.place += static_cast<sf_count_t>(given);
        return static_cast<sf_count_t>(given);
    }

    SF_VIRTUAL_IO io{[](void* self) { return of(self).length; }, on_seek, on_read, nullptr,
                     [](void* self) { return of(self).place; }};
};

int sndfile_format(const RawFormat& raw) noexcept {
    constexpr std::array kSubtypes{SF_FORMAT_PCM_U8, SF_FORMAT_PCM_S8, SF_FORMAT_PCM_16,
                                   SF_FORMAT_PCM_24, SF_FORMAT_PCM_32, SF_FORMAT_FLOAT,
                                   SF_FORMAT_ULAW,   SF_FORMAT_ALAW};
    return SF_FORMAT_RAW | int{kSubtypes[static_cast<std::size_t>(raw.encoding)]} |
           int{raw.big_endian ? SF_ENDIAN_BIG : SF_ENDIAN_LITTLE};
}

/// Whether its samples can be read without the rest of the file.
bool is_plain_subtype(int subtype) noexcept {
    return (subtype >= SF_FORMAT_PCM_S8 && subtype <= SF_FORMAT_DOUBLE) ||
           subtype == SF_FORMAT_ULAW || subtype == SF_FORMAT_ALAW;
}

enum class Container { other, flac_or_ogg, mp3, mp3_with_length };

Container identify(SoundInput& input) {
    constexpr std::size_t kId3HeaderBytes = 10;
    std::array<std::uint8_t, 48> start{};  // to beyond where the name of a Xing header can stand
    std::int64_t place = 0;
    while (input.read(place, start) == start.size() && as_text(start).starts_with("ID3")) {
        place += std::accumulate(&start[6], &start[kId3HeaderBytes], 0,
                                 [](int size, int byte) { return size << 7U | (byte & 0x7f); });
        place += kId3HeaderBytes;
    }
    const std::string_view text = as_text(start);
    if (text.starts_with("fLaC") || text.starts_with("OggS")) return Container::flac_or_ogg;
    if (start[0] != 0xff || start[1] < 0xe0) return Container::other;
    const bool has_length =
        text.find("Xing") != std::string_view::npos || text.find("Info") != std::string_view::npos;
    return has_length ? Container::mp3_with_length : Container::mp3;
}

class SndfileDecoder final : public SoundDecoder, NonMovable {
public:
    SndfileDecoder(SoundInput& input, const LoadOptions& options)
        : input_{input}, options_{options} {
        open();
        if (info_.samplerate < kLowestSoundRate || info_.samplerate > kHighestSoundRate)
            throw BadInput{"its rate is {} Hz", info_.samplerate};
        // What does not fill a piece waits for the pipe's next words, so there a piece is 1 ms.
        piece_.resize(input.size() ? 1024 : info_.samplerate / 1000);
        samples_.resize(piece_.size() * info_.channels);
    }

    [[nodiscard]] int rate() const noexcept override { return info_.samplerate; }
    [[nodiscard]] bool is_stereo() const noexcept override {
        return info_.channels == 2 && !options_.mono;
    }
    [[nodiscard]] std::optional<double> seconds() const noexcept override {
        if (view_.length == kEndless || info_.frames == SF_COUNT_MAX) return std::nullopt;
        return static_cast<double>(info_.frames) / info_.samplerate;
    }

    std::span<const FloatFrame> read() override { return read(std::ssize(piece_)); }

    void seek(double seconds) override {
        const sf_count_t frame = std::llround(seconds * info_.samplerate);
        if (frame == position_) return;
        if (can_seek_ && frame < info_.frames && sf_seek(file_.get(), frame, SEEK_SET) == frame) {
            position_ = frame;
            return;
        }
        if (can_seek_ || frame < position_) open();
        while (position_ < frame &&
               !read(std::min<sf_count_t>(std::ssize(piece_), frame - position_)).empty()) {
        }
    }

private:
    void open() {
        const SF_INFO before = info_;
        position_ = 0;
        if (options_.raw) {
            const SF_INFO info{.samplerate = options_.raw->rate,
                               .channels = options_.raw->channels,
                               .format = sndfile_format(*options_.raw)};
            open_view(whole_input(), info);
        } else if (!open_streamed_wav()) {
            open_by_header();
        }
        if (before.channels != 0 &&
            (before.channels != info_.channels || before.samplerate != info_.samplerate)) {
            throw BadInput{"it was changed while it played"};
        }
    }

    [[nodiscard]] View whole_input() const {
        return {input_.size().value_or(kEndless),
                [this](std::int64_t place, auto into) { return input_.read(place, into); }};
    }

    bool open_streamed_wav() {
        const auto data = WavData::find(input_);
        if (!data || !(input_.is_pipe() || data->claims_no_length())) return false;
        View header = whole_input();
        header.length = data->place();
        if (!try_view(std::move(header), {})) return false;
        const int subtype = info_.format & SF_FORMAT_SUBMASK;
        if (!is_plain_subtype(subtype)) return false;

        const SF_INFO info{.samplerate = info_.samplerate,
                           .channels = info_.channels,
                           .format = SF_FORMAT_RAW | subtype | SF_ENDIAN_LITTLE};
        open_view(
            {kEndless, [data = *data](std::int64_t, auto into) mutable { return data.read(into); }},
            info);
        return true;
    }

    void open_by_header() {
        const Container container = identify(input_);
        if (container == Container::other) input_.receive_all();
        View view = whole_input();
        if (container == Container::flac_or_ogg) {
            // These ask for more than they need.
            view.read = [this](std::int64_t place, auto into) {
                return input_.read(place, into, 1);
            };
        }
        // With no length in it, an MP3's is guessed from its size, and reading would stop there.
        if (container == Container::mp3) view.length = kEndless;
        // From version 1.2.1, libsndfile would search all of an endless Ogg for its last page.
        view.hides_its_end =
            container == Container::mp3_with_length || container == Container::flac_or_ogg;
        open_view(std::move(view), {});
    }

    void open_view(View view, const SF_INFO& info) {
        if (!try_view(std::move(view), info))
            throw BadInput{"it is not a WAV, AIFF, FLAC, Ogg or MP3 file"};
    }

    bool try_view(View view, const SF_INFO& info) {
        file_.reset();
        view_ = std::move(view);
        info_ = info;
        file_.reset(sf_open_virtual(&view_.io, SFM_READ, &info_, &view_));
        if (view_.failure) std::rethrow_exception(view_.failure);
        can_seek_ = info_.seekable != 0 && (view_.length != kEndless || is_mp3_file());
        return file_ != nullptr;
    }

    [[nodiscard]] bool is_mp3() const noexcept {
        return (info_.format & SF_FORMAT_TYPEMASK) == SF_FORMAT_MPEG;
    }
    [[nodiscard]] bool is_mp3_file() const noexcept { return is_mp3() && !input_.is_pipe(); }

    std::span<const FloatFrame> read(sf_count_t max) {
        const sf_count_t got =
            std::max<sf_count_t>(0, sf_readf_float(file_.get(), samples_.data(), max));
        // The frames that came before a failure are given first.
        if (got == 0 && view_.failure) std::rethrow_exception(view_.failure);
        // The end of an MP3 is often ragged. Other damage may cost frames without ending the sound.
        const bool failed = !is_mp3() && sf_error(file_.get()) != 0;
        met_damage_ = met_damage_ || failed;
        if (got == 0 && (failed || (met_damage_ && position_ < info_.frames)))
            throw BadInput{"it is damaged part-way"};
        position_ += got;
        for (std::size_t i = 0; i < to_size(got); ++i)
            piece_[i] = frame_of(std::span{samples_}.subspan(i * info_.channels, info_.channels));
        return std::span{piece_}.first(to_size(got));
    }

    [[nodiscard]] FloatFrame frame_of(std::span<float> samples) const noexcept {
        constexpr float kLoudest = 16;
        for (float& sample : samples)
            sample = std::isnan(sample) ? 0 : std::clamp(sample, -kLoudest, kLoudest);
        if (is_stereo()) return {samples[0], samples[1]};
        const float mean = std::accumulate(samples.begin(), samples.end(), 0.0F) /
                           static_cast<float>(samples.size());
        return {mean, mean};
    }

    SoundInput& input_;
    LoadOptions options_;
    View view_;
    SF_INFO info_{};
    Handle<SNDFILE, sf_close> file_;
    bool can_seek_ = false;
    bool met_damage_ = false;
    sf_count_t position_ = 0;  // in frames
    std::vector<float> samples_;
    std::vector<FloatFrame> piece_;
};

}  // namespace

std::unique_ptr<SoundDecoder> open_sound_decoder(SoundInput& input, const LoadOptions& options) {
    return std::make_unique<SndfileDecoder>(input, options);
}

}  // namespace sendspind
