#pragma once

#include "server/sources/demuxed_audio.hpp"

namespace sendspind {

/// Bytes that are read in order. Everything may block, and throws with a clause.
class ByteStream : NonMovable {
public:
    /// After this long without audio, the queue goes on.
    static constexpr Duration kLongestOutage = 10min;

    virtual ~ByteStream() = default;
    /// Waits for something to come, and appends what of it is audio. False at the end.
    virtual bool read(std::string& out) = 0;
    /// At the end: whether it has begun anew, with bytes that do not follow from the last. It
    /// throws if it should have, but could not by the deadline.
    virtual bool restart(LocalTime /*deadline*/) { return false; }
    /// Only of one that can seek() after all, though slowly.
    [[nodiscard]] virtual std::optional<std::int64_t> size() const { return std::nullopt; }
    virtual void seek(std::int64_t /*offset*/) {}
    /// Replaces what it knows better than the tags in the audio do.
    virtual void amend(Track& /*tags*/) const {}
};

/// Decodes a byte stream, in which one run of audio may follow another: the links of an Ogg chain,
/// or what a station sends after each reconnection. All are converted to the rate of the first.
class StreamReader final : public Reader {
public:
    explicit StreamReader(std::unique_ptr<ByteStream> bytes);

    void skip_to(Frames frame) override { unwanted_ = info.live ? 0 : count(frame); }
    bool read(std::vector<WideFrame>& out) override;

private:
    int feed(std::uint8_t* to, int size);
    std::int64_t seek(std::int64_t offset, int whence);
    void forget_pending() noexcept;
    bool fill(std::size_t size);
    /// How many of the pending bytes surely belong to this run. 0 at its end.
    std::size_t next_piece();
    bool is_mp4_with_index_last();
    void begin_run();
    bool begin_next_run();

    std::unique_ptr<ByteStream> bytes_;
    std::string pending_;
    std::size_t cleared_ = 0;  // of those, for FFmpeg
    bool ended_ = false;       // nothing follows the pending bytes
    bool is_ogg_ = false;
    bool past_first_pages_ = false;
    Duration patience_{};  // how much longer it waits for bytes that give no audio

    std::optional<av::DemuxedAudio> audio_;
    bool held_ = false;  // its block has not been read
    FileTags run_tags_;
    Track told_;
    std::int64_t unwanted_ = 0;
};

}  // namespace sendspind
