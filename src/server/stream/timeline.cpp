#include "server/stream/timeline.hpp"

#include <algorithm>
#include <cassert>
#include <numeric>

#include "base/size.hpp"

namespace sendspind {
namespace {

// Of one step of encoding, during which the control thread answers nobody.
constexpr std::size_t kStepFrames = 4096;
constexpr std::size_t kOpusStepFrames = 960;

}  // namespace

void Timeline::resume_at(ServerTime time) {
    assert(time >= end_);
    close();
    end_ = time;
}

void Timeline::append(int rate, const Block& block) {
    if (block->empty()) return;
    if (sections_.empty() || sections_.back().closed || sections_.back().rate != rate) {
        close();
        sections_.push_back({++last_id_, rate, end_});
    }
    Section& section = sections_.back();
    section.blocks.push_back(block);
    section.length += frames(block->size());
    end_ = section.time_of(section.length);
}

void Timeline::close() noexcept {
    if (!sections_.empty()) sections_.back().closed = true;
}

void Timeline::clear() noexcept {
    sections_.clear();
    end_ = {};
}

void Timeline::forget_before(ServerTime time) {
    while (!sections_.empty() && sections_[0].closed &&
           sections_[0].time_of(sections_[0].length) < time) {
        sections_.pop_front();
    }
    if (sections_.empty()) return;
    Section& section = sections_[0];
    while (!section.blocks.empty() &&
           section.time_of(section.forgotten + frames(section.blocks[0]->size())) < time) {
        section.forgotten += frames(section.blocks[0]->size());
        section.blocks.pop_front();
    }
    // One that has fallen behind has no player left.
    std::erase_if(section.encodings,
                  [&](const auto& entry) { return entry.second.fed_until < section.forgotten; });
    for (auto& [format, encoding] : section.encodings) {
        while (!encoding.chunks.empty() && encoding.chunks[0].end < time)
            encoding.chunks.pop_front();
    }
}

std::size_t Timeline::encodings() const noexcept {
    return sections_.empty() ? 0 : sections_.back().encodings.size();
}

const Timeline::Section* Timeline::section_at(ServerTime time) const noexcept {
    const auto found = std::ranges::find_if(sections_, [&](const Section& one) {
        return time > one.start && time <= one.time_of(one.length);
    });
    return found != sections_.end() ? &*found : nullptr;
}

std::optional<int> Timeline::rate_at(ServerTime time) const noexcept {
    const Section* section = section_at(time);
    return section != nullptr ? std::optional{section->rate} : std::nullopt;
}

void Timeline::read_mono(ServerTime time, std::span<float> out) const noexcept {
    std::ranges::fill(out, 0.0F);
    const Section* section = section_at(time);
    if (section == nullptr) return;
    // Where each block begins in `out`.
    std::int64_t at = count(section->forgotten - frames_in(time - section->start, section->rate)) +
                      std::ssize(out);
    for (const Block& block : section->blocks) {
        for (std::int64_t i = std::max<std::int64_t>(0, -at);
             i < std::min<std::int64_t>(std::ssize(*block), std::ssize(out) - at); ++i) {
            const FloatFrame frame = to_float((*block)[to_size(i)]);
            out[to_size(at + i)] = (frame.left + frame.right) / 2;
        }
        at += std::ssize(*block);
    }
}

void Timeline::truncate(ServerTime time) {
    while (!sections_.empty() && sections_.back().start >= time) sections_.pop_back();
    end_ = time;
    if (sections_.empty()) return;
    Section& section = sections_.back();
    last_id_ = section.id;
    if (section.time_of(section.length) < time) return;  // there is a gap before it
    for (; section.time_of(section.length) > time; section.blocks.pop_back())
        section.length = section.length - frames(section.blocks.back()->size());
    assert(section.time_of(section.length) == time);
    section.closed = false;
    for (auto& [format, encoding] : section.encodings) {
        if (encoding.finished || encoding.fed_until > section.length)
            rewind(section, format, encoding);
    }
}

std::optional<Timeline::CutPoint> Timeline::cut(ServerTime time, Duration kept) {
    const Section* found = section_at(time);
    if (found == nullptr) return std::nullopt;
    Section& section = *std::ranges::find(sections_, found->id, &Section::id);
    const Frames at = frames_in(time - section.start, section.rate);
    if (at <= section.forgotten) return std::nullopt;
    if (at >= section.length) return cut(time + duration_of(Frames{2}, section.rate), kept);

    auto block = section.blocks.begin();
    std::size_t offset = to_size(count(at - section.forgotten));
    for (; offset >= (*block)->size(); ++block) offset -= (*block)->size();
    const auto middle = (*block)->begin() + to_offset(offset);
    CutPoint point{section.time_of(at), section.rate, {middle, (*block)->end()}};
    const Block head = std::make_shared<std::vector<Frame>>((*block)->begin(), middle);
    *block = std::make_shared<std::vector<Frame>>(point.frames);
    const std::size_t wanted = to_size(count(frames_in(kept, section.rate)));
    for (auto more = block + 1; more != section.blocks.end() && point.frames.size() < wanted;
         ++more)
        point.frames.insert(point.frames.end(), (*more)->begin(), (*more)->end());
    point.frames.resize(std::min(point.frames.size(), wanted));
    if (!head->empty()) section.blocks.insert(block, head);
    truncate(point.time);
    return point;
}

/// A new encoder takes over at a boundary between chunks. It and its converter get a run-up, so
/// that what they make there fits what came before.
void Timeline::rewind(const Section& section, const AudioFormat& format, Encoding& encoding) const {
    constexpr Duration kConverterRunUp = 20ms;
    constexpr Duration kOpusPacket = 20ms;
    const ServerTime kept_until = section.time_of(section.length) - kSpliceMargin;
    std::deque<Chunk>& chunks = encoding.chunks;
    const Duration delay = duration_of(encoding.encoder->delay, format.rate);
    ServerTime boundary = chunks.empty() ? encoding.start - delay : chunks.back().end;
    for (; !chunks.empty() && chunks.back().end > kept_until; chunks.pop_back())
        boundary = chunks.back().start;

    ServerTime start = boundary + delay;
    for (int packet = 0; format.codec == Codec::opus && packet < 4; ++packet) {
        if (start - kOpusPacket >= section.time_of(section.forgotten)) start -= kOpusPacket;
    }
    const std::int64_t grid = section.rate / std::gcd(section.rate, format.rate);
    const std::int64_t wanted =
        count(frames_in(start - kConverterRunUp - section.start, section.rate) - encoding.origin);
    const std::int64_t earliest = count(section.forgotten - encoding.origin) + grid - 1;
    start_encoding(section, format, encoding,
                   std::min(encoding.origin + Frames{std::max(wanted, earliest) / grid * grid},
                            section.length));
    encoding.frames_to_skip =
        to_size(std::max<std::int64_t>(0, count(frames_in(start - encoding.start, format.rate))));
    encoding.start += duration_of(frames(encoding.frames_to_skip), format.rate);
    encoding.chunks_from = boundary - 1ms;
}

void Timeline::start_encoding(const Section& section, const AudioFormat& format, Encoding& encoding,
                              Frames from) const {
    if (format.rate != section.rate) encoding.converter.emplace(section.rate, format.rate);
    encoding.start = section.time_of(from);
    encoding.origin = encoding.fed_until = from;
    encoding.finished = false;
    encoding.encoder = make_encoder(format, chunk_length_);
}

Timeline::Encoding& Timeline::encoding_of(Section& section, const AudioFormat& format) const {
    Encoding& encoding = section.encodings[format];
    if (!encoding.encoder) start_encoding(section, format, encoding, section.forgotten);
    return encoding;
}

/// Opus cannot end on a given frame, so its encoder goes on into a section that follows at once.
bool Timeline::continue_in_next_section(const Section& section, const AudioFormat& format,
                                        const Encoding& encoding) {
    const auto next = std::ranges::find(sections_, section.id + 1, &Section::id);
    if (format.codec != Codec::opus || next == sections_.end() ||
        next->start != section.time_of(section.length) || next->encodings.contains(format)) {
        return false;
    }
    Encoding& following = encoding_of(*next, format);
    following.encoder = encoding.encoder;
    following.start = encoding.start;
    return true;
}

bool Timeline::advance(const Section& section, const AudioFormat& format, Encoding& encoding) {
    std::vector<EncodedChunk> made;
    std::vector<Frame> converted;
    const auto encode = [&](std::span<const Frame> some) {
        const std::size_t skipped = std::min(encoding.frames_to_skip, some.size());
        encoding.frames_to_skip -= skipped;
        encoding.encoder->encode(some.subspan(skipped), made);
    };
    if (encoding.fed_until < section.length) {
        auto block = section.blocks.begin();
        std::size_t offset = to_size(count(encoding.fed_until - section.forgotten));
        for (; offset >= (*block)->size(); ++block) offset -= (*block)->size();
        const std::size_t step = format.codec == Codec::opus ? kOpusStepFrames : kStepFrames;
        const auto some =
            std::span{**block}.subspan(offset, std::min(step, (*block)->size() - offset));
        encoding.fed_until += frames(some.size());
        if (encoding.converter) encoding.converter->convert(some, converted);
        encode(encoding.converter ? converted : some);
    } else if (section.closed && !encoding.finished) {
        encoding.finished = true;
        if (encoding.converter) encoding.converter->finish(converted);
        encode(converted);
        if (!continue_in_next_section(section, format, encoding)) encoding.encoder->finish(made);
    } else {
        return false;
    }
    for (EncodedChunk& one : made) {
        if (encoding.start + duration_of(one.first, format.rate) < encoding.chunks_from) continue;
        encoding.chunks.push_back(
            {encoding.start + duration_of(one.first, format.rate),
             encoding.start + duration_of(one.first + one.length, format.rate),
             std::move(one.data)});
    }
    return true;
}

std::optional<Timeline::Found> Timeline::peek(Cursor& cursor,
                                              const std::function<AudioFormat(int)>& choose,
                                              ServerTime not_before, int max_steps) {
    cursor.unfinished = false;
    for (Section& section : sections_) {
        if (section.id < cursor.section) continue;
        if (section.id > cursor.section) cursor.section = section.id;
        const AudioFormat format = choose(section.rate);
        Encoding& encoding = encoding_of(section, format);
        do {
            const auto next =
                std::ranges::partition_point(encoding.chunks, [&](const Chunk& chunk) {
                    return chunk.start < cursor.from || chunk.end <= not_before;
                });
            if (next != encoding.chunks.end())
                return Found{*next, format, encoding.encoder->header};
            cursor.unfinished = max_steps-- == 0;
            if (cursor.unfinished) return std::nullopt;
        } while (advance(section, format, encoding));
    }
    return std::nullopt;
}

}  // namespace sendspind
