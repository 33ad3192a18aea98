#pragma once

#include <deque>
#include <functional>
#include <map>
#include <optional>

#include "codec/encoder.hpp"
#include "dsp/rate_converter.hpp"

namespace sendspind {

struct Chunk {
    ServerTime start;
    ServerTime end;
    Bytes data;
};

/// The audio that is mixed but not yet heard, with its times. It is encoded when a player first
/// asks, once for each format. It does no I/O. Control thread.
///
/// Each unbroken run at one rate is a section. A time is its section's start plus a count of
/// frames, so rounding never adds up.
class Timeline {
public:
    /// How far ahead a rate converter or a codec may look.
    static constexpr Duration kSpliceMargin = 10ms;

    using Block = std::shared_ptr<const std::vector<Frame>>;

    /// Where one player has got to.
    struct Cursor {
        std::uint64_t section = 0;
        ServerTime from;          ///< no chunk that starts earlier is given
        bool unfinished = false;  ///< the last peek() ran out of steps

        /// A converted section may end a fraction of a frame after the next begins.
        void pass(const Chunk& chunk) noexcept {
            from = std::max(chunk.start + 1ns, chunk.end - 100us);
        }
    };
    /// Good until the timeline is next used.
    struct Found {
        const Chunk& chunk;
        AudioFormat format;
        const Bytes& header;
    };

    /// Where cut() has ended the timeline, with the first of the frames that it dropped, to fade
    /// out.
    struct CutPoint {
        ServerTime time;
        int rate = 0;
        std::vector<Frame> frames;
    };

    explicit Timeline(ChunkLength length = ChunkLength::usual) noexcept : chunk_length_{length} {}

    /// What is appended next begins at `time`, which is no earlier than end().
    void resume_at(ServerTime time);
    void append(int rate, const Block& block);
    /// Nothing follows at once, so encoders give up what they hold.
    void close() noexcept;
    void clear() noexcept;
    /// Drops all from `time` on, which is an earlier end(). Chunks that end within kSpliceMargin of
    /// that go too, and are made again from the same boundary.
    void truncate(ServerTime time);
    /// The same at the frame that is nearest to any time, if there is audio then.
    std::optional<CutPoint> cut(ServerTime time, Duration kept);
    void forget_before(ServerTime time);

    [[nodiscard]] ServerTime end() const noexcept { return end_; }
    [[nodiscard]] bool live() const noexcept { return chunk_length_ == ChunkLength::live; }
    /// Of the audio that ends at `time`, if there is any.
    [[nodiscard]] std::optional<int> rate_at(ServerTime time) const noexcept;
    /// The mean of the channels, up to `time`. What is not on the timeline reads as silence.
    void read_mono(ServerTime time, std::span<float> out) const noexcept;
    /// How many formats are being encoded.
    [[nodiscard]] std::size_t encodings() const noexcept;

    /// The next chunk that ends after `not_before`. `choose` gives the format for a section's rate.
    /// A step of encoding takes a fraction of a millisecond.
    std::optional<Found> peek(Cursor& cursor, const std::function<AudioFormat(int)>& choose,
                              ServerTime not_before, int max_steps = INT32_MAX);

private:
    struct Encoding {
        std::shared_ptr<Encoder> encoder;
        std::optional<RateConverter> converter;
        ServerTime start;
        Frames origin{};     // in the section; the converter's frames lie on a grid from there
        Frames fed_until{};  // in the section
        // For taking up again in the middle.
        std::size_t frames_to_skip = 0;
        ServerTime chunks_from = ServerTime::min();
        bool finished = false;
        std::deque<Chunk> chunks;
    };
    struct Section {
        std::uint64_t id = 0;
        int rate = 0;
        ServerTime start;
        Frames forgotten{};
        Frames length{};
        bool closed = false;
        std::deque<Block> blocks;
        std::map<AudioFormat, Encoding> encodings;

        [[nodiscard]] ServerTime time_of(Frames frame) const noexcept {
            return start + duration_of(frame, rate);
        }
    };

    Encoding& encoding_of(Section& section, const AudioFormat& format) const;
    void start_encoding(const Section& section, const AudioFormat& format, Encoding& encoding,
                        Frames from) const;
    void rewind(const Section& section, const AudioFormat& format, Encoding& encoding) const;
    [[nodiscard]] const Section* section_at(ServerTime time) const noexcept;
    bool continue_in_next_section(const Section& section, const AudioFormat& format,
                                  const Encoding& encoding);
    /// Encodes a little more. False if there is none.
    bool advance(const Section& section, const AudioFormat& format, Encoding& encoding);

    ChunkLength chunk_length_;
    std::deque<Section> sections_;
    std::uint64_t last_id_ = 0;
    ServerTime end_;
};

}  // namespace sendspind
