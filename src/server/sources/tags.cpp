#include "server/sources/tags.hpp"

#include <FLAC/metadata.h>
#include <apetag.h>
#include <fileref.h>
#include <id3v1tag.h>
#include <id3v2tag.h>
#include <mpegfile.h>
#include <tfilestream.h>
#include <tpropertymap.h>

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <fstream>
#include <map>
#include <type_traits>
#include <utility>

#include "base/error.hpp"
#include "base/handle.hpp"
#include "base/text/charset.hpp"
#include "base/text/text.hpp"
#include "server/sources/container.hpp"

namespace sendspind {
namespace {

constexpr std::size_t kLongestTag = 1000;
/// FFmpeg takes a time for them that grows with the square of their number.
constexpr unsigned kMaxComments = 10'000;
constexpr int kMaxFlacBlocks = 1000;
/// R128 gains lead to -23 LUFS, and ReplayGain's to -18.
constexpr double kR128BelowReplayGainDb = 5;

/// Such as 3/12, or 1959-08-17.
unsigned leading_number(std::string_view text) {
    unsigned number = 0;
    text = text.substr(0, 4);
    std::from_chars(text.data(), text.data() + text.size(), number);
    return number;
}

/// Such as +1.5 dB, or -3,20 dB.
std::optional<double> leading_decimal(std::string_view text, double min, double max) {
    std::string digits{text.substr(std::min(text.find_first_not_of(" +"), text.size()), 20)};
    std::ranges::replace(digits, ',', '.');
    double number = 0;
    const auto read = std::from_chars(digits.data(), digits.data() + digits.size(), number);
    if (read.ec == std::errc{} && number >= min && number <= max) return number;
    return std::nullopt;
}

void note_gain(GainTag& gain, std::string_view key, std::string_view value) {
    if (key.starts_with("r128")) {
        const auto steps = leading_decimal(value, -12800, 12800);
        if (steps) gain.db = *steps / 256 + kR128BelowReplayGainDb;
    } else if (key.ends_with("gain") && !gain.db) {
        gain.db = leading_decimal(value, -60, 60);
    } else if (key.ends_with("peak") && !gain.peak) {
        gain.peak = leading_decimal(value, 1e-4, 100);
    }
}

/// What ID3 calls Latin-1 is mostly Windows-1252, and sometimes UTF-8.
std::string text_of(const TagLib::String& text) {
    if (text.isAscii() || !text.isLatin1()) return text.to8Bit(true);
    return to_utf8(text.to8Bit(false));
}

void join(std::string& all, std::string_view one) {
    if (all != one) all += fmt::format("{}{}", all.empty() ? "" : ", ", one);
}

void note_properties(FileTags& tags, const TagLib::PropertyMap& properties) {
    for (const auto& [key, values] : properties) {
        std::string all;
        for (const TagLib::String& value : values) join(all, text_of(value));
        tags.note(key.to8Bit(true), all);
    }
}

/// Ends where TagLib would come to hold too much, or has searched too far for audio.
class RationedFile final : public TagLib::FileStream {
public:
    /// By itself TagLib would open it for writing.
    explicit RationedFile(const std::string& path) : FileStream{path.c_str(), true} {}

    using Length = std::conditional_t<TAGLIB_MAJOR_VERSION == 1, unsigned long, std::size_t>;

    TagLib::ByteVector readBlock(Length wanted) override {
        const std::int64_t rest = std::max<std::int64_t>(0, size_ - tell());
        left_ -= kCostOfByte * static_cast<std::int64_t>(std::min<std::uint64_t>(wanted, rest));
        if (is_cut_short()) return {};
        const TagLib::ByteVector block = FileStream::readBlock(wanted);
        // In every kind of tag, each field has a length or an end with a zero byte in it.
        char before = 1;
        for (const char byte : block) {
            if (std::exchange(before, byte) == 0 && byte != 0) left_ -= kCostOfField;
        }
        return is_cut_short() ? TagLib::ByteVector{} : block;
    }

    [[nodiscard]] bool is_cut_short() const noexcept { return left_ < 0; }

private:
    // Roughly, in bytes of memory.
    static constexpr int kCostOfByte = 4;
    static constexpr int kCostOfField = 256;
    std::int64_t left_ = 64 << 20;
    std::int64_t size_ = isOpen() ? length() : 0;
};

bool read_with_taglib(const std::string& path, FileTags& tags) {
    RationedFile stream{path};
    if (!stream.isOpen()) return false;
    const TagLib::FileRef file{&stream, true, TagLib::AudioProperties::Fast};
    const TagLib::AudioProperties* audio = file.isNull() ? nullptr : file.audioProperties();
    if (audio == nullptr || audio->sampleRate() == 0 || stream.is_cut_short()) return false;
    tags.track.duration_ms = std::max(0, audio->lengthInMilliseconds());
    auto* mp3 = dynamic_cast<TagLib::MPEG::File*>(file.file());
    if (mp3 == nullptr) {
        note_properties(tags, file.file()->properties());
        return true;
    }
    // One file may have its title in one kind of tag, and its gain in another.
    if (mp3->hasID3v2Tag()) note_properties(tags, mp3->ID3v2Tag()->properties());
    if (mp3->hasAPETag()) note_properties(tags, mp3->APETag()->properties());
    if (mp3->hasID3v1Tag()) note_properties(tags, mp3->ID3v1Tag()->properties());
    return true;
}

void note_comments(FileTags& tags, const FLAC__StreamMetadata_VorbisComment& comments) {
    if (comments.num_comments > kMaxComments) throw BadInput{"it has over {} tags", kMaxComments};
    std::map<std::string, std::string> joined;
    for (const auto& comment : std::span{comments.comments, comments.num_comments}) {
        const std::string_view text = as_text({comment.entry, comment.length});
        const std::size_t equals = text.find('=');
        if (equals != std::string_view::npos)
            join(joined[lower_case(text.substr(0, equals))], text.substr(equals + 1));
    }
    for (const auto& [key, value] : joined) tags.note(key, value);
}

void note_cue_points(FileTags& tags, const FLAC__StreamMetadata_CueSheet& sheet, int rate) {
    for (const auto& track : std::span{sheet.tracks, sheet.num_tracks}) {
        for (const auto& index : std::span{track.indices, track.num_indices}) {
            const std::uint64_t frame = track.offset + index.offset;
            if (index.number == 1 && frame / rate < 1000 * 3600)
                tags.cue_points.push_back(duration_of(Frames(frame), rate));
        }
    }
}

/// TagLib would read each picture, and has nothing for cue sheets.
bool read_with_libflac(const std::string& path, FileTags& tags) {
    const Handle<FLAC__Metadata_SimpleIterator, FLAC__metadata_simple_iterator_delete> blocks{
        FLAC__metadata_simple_iterator_new()};
    if (FLAC__metadata_simple_iterator_init(blocks.get(), path.c_str(), 1, 0) == 0) return false;
    int rate = 0;
    int seen = 0;
    do {
        const FLAC__MetadataType type = FLAC__metadata_simple_iterator_get_block_type(blocks.get());
        if (type != FLAC__METADATA_TYPE_STREAMINFO && type != FLAC__METADATA_TYPE_VORBIS_COMMENT &&
            type != FLAC__METADATA_TYPE_CUESHEET)
            continue;
        const Handle<FLAC__StreamMetadata, FLAC__metadata_object_delete> block{
            FLAC__metadata_simple_iterator_get_block(blocks.get())};
        if (!block) break;
        if (type == FLAC__METADATA_TYPE_STREAMINFO) {
            const FLAC__StreamMetadata_StreamInfo& stream = block->data.stream_info;
            rate = static_cast<int>(stream.sample_rate);
            tags.flac_bits = stream.bits_per_sample;
            if (rate > 0) tags.track.duration_ms = std::int64_t(stream.total_samples) * 1000 / rate;
        } else if (type == FLAC__METADATA_TYPE_VORBIS_COMMENT) {
            note_comments(tags, block->data.vorbis_comment);
        } else if (rate > 0 && tags.cue_points.empty()) {
            note_cue_points(tags, block->data.cue_sheet, rate);
        }
    } while (++seen < kMaxFlacBlocks && FLAC__metadata_simple_iterator_next(blocks.get()) != 0);
    return rate > 0;
}

}  // namespace

void FileTags::note(std::string_view key, std::string_view value) {
    std::string name = lower_case(key.substr(key.rfind(':') + 1));
    std::erase_if(name, [](char c) { return c == ' ' || c == '_'; });
    const auto text = [&](std::string& field) {
        if (field.empty()) field = truncate_utf8(to_utf8(value), kLongestTag);
    };
    const auto number = [&](unsigned& field) {
        if (field == 0) field = leading_number(value);
    };
    if (name == "title") text(track.title);
    if (name == "artist") text(track.artist);
    if (name == "albumartist") text(track.album_artist);
    if (name == "album") text(track.album);
    if (name == "itunsmpb") text(gapless);
    if (name == "date" || name == "year") number(track.year);
    if (name == "track" || name == "tracknumber") number(track.number);
    if (name == "disc" || name == "discnumber") number(disc);
    if (name == "cuesheet" && cue_sheet.empty()) cue_sheet = to_utf8(value);
    if (name.starts_with("replaygaintrack") || name == "r128trackgain")
        note_gain(track_gain, name, value);
    if (name.starts_with("replaygainalbum") || name == "r128albumgain")
        note_gain(album_gain, name, value);
}

void FileTags::note(const AVFormatContext& input) {
    const auto note_all = [this](const AVDictionary* all) {
        for (const AVDictionaryEntry* entry = nullptr;
             (entry = av_dict_get(all, "", entry, AV_DICT_IGNORE_SUFFIX)) != nullptr;)
            note(entry->key, entry->value);
    };
    note_all(input.metadata);
    for (const AVStream* stream : std::span{input.streams, input.nb_streams}) {
        if (stream->codecpar->codec_type == AVMEDIA_TYPE_AUDIO) note_all(stream->metadata);
    }
}

bool is_mp4(const std::string& path) {
    check_plain_file(path);
    std::array<char, 8> start{};
    std::ifstream{path, std::ios::binary}.read(start.data(), start.size());
    const std::string extension = lower_case(std::filesystem::path{path}.extension().string());
    return std::string_view{&start[4], 4} == "ftyp" || extension == ".mp4" ||
           extension.starts_with(".m4") || extension == ".3g2";
}

FileTags read_tags(const std::string& path) {
    check_plain_file(path);
    const std::string extension = lower_case(std::filesystem::path{path}.extension().string());
    FileTags tags;
    if (extension == ".flac" && read_with_libflac(path, tags)) return tags;
    // TagLib would look through all of a file that it does not know for something like MP3.
    const bool unknown_to_taglib = std::ranges::count(std::array{".dsf", ".dff", ".mka", ".webm",
                                                                 ".caf", ".w64", ".aac", ".tak"},
                                                      extension) > 0;
    if (!unknown_to_taglib && !is_mp4(path) && read_with_taglib(path, tags)) return tags;

    av::Container container{path};
    AVFormatContext* input = &container.context();
    tags.note(*input);
    const auto find_audio = [&] {
        return av_find_best_stream(input, AVMEDIA_TYPE_AUDIO, -1, -1, nullptr, 0);
    };
    // An MP3, for one, has no header that gives its rate.
    if (find_audio() < 0 && extension != ".aac") container.keep_to_audio();
    const int index = find_audio();
    if (index < 0 && extension != ".aac") throw std::runtime_error{"it has no audio"};
    tags.track.duration_ms = std::max<std::int64_t>(0, input->duration / (AV_TIME_BASE / 1000));
    if (const AVStream* stream = index >= 0 ? input->streams[index] : nullptr;
        stream != nullptr && stream->duration > 0)
        tags.track.duration_ms = av_rescale_q(stream->duration, stream->time_base, {1, 1000});
    return tags;
}

}  // namespace sendspind
