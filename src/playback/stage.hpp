#pragma once

#include <concepts>
#include <tuple>

#include "eq/equaliser.hpp"
#include "playback/frame_queue.hpp"
#include "playback/overlay.hpp"
#include "playback/shared_playback_state.hpp"
#include "playback/signal_path.hpp"

namespace sendspind {

/// A few milliseconds of audio on their way through the stages. Audio thread.
///
/// Samples stay exact integers until a stage asks for floats, so a stage that has nothing to do
/// must not ask.
class AudioBlock {
public:
    static constexpr std::size_t kMaxFrames = kMaxBlockFrames;

    /// Filters may make more pairs of channels than one.
    explicit AudioBlock(std::size_t pairs) : floats_(pairs), pairs_(pairs) {}

    /// Empties it. The frames will be stored at `destination`.
    void start(std::size_t frames, LocalTime first_heard, std::uint8_t* destination) noexcept {
        size = frames;
        heard = first_heard;
        out = destination;
        has_music = false;
        has_overlay = false;
        cut = false;
        for (std::size_t pair = 0; pair < pairs_.size(); ++pair)
            pairs_[pair] = std::span{floats_[pair]}.first(size);
        content_ = Content::silence;
    }

    /// For the first stage to write to. It then calls set_exact() or set_floats(), or neither for
    /// silence.
    std::span<Frame> exact_storage() noexcept { return std::span{exact_}.first(size); }
    std::span<FloatFrame> float_storage() noexcept { return pairs_[0]; }
    ChannelPairs pair_storage() noexcept { return pairs_; }
    void set_exact() noexcept { content_ = Content::exact; }
    void set_floats() noexcept { content_ = Content::floats; }

    [[nodiscard]] bool silent() const noexcept { return content_ == Content::silence; }
    [[nodiscard]] bool exact() const noexcept { return content_ == Content::exact; }
    /// The samples, to be changed. From here on the block is neither silent nor exact.
    ChannelPairs floats() noexcept {
        if (silent()) {
            for (const auto pair : pairs_) std::ranges::fill(pair, FloatFrame{});
        }
        if (exact()) std::ranges::transform(exact_storage(), pairs_[0].begin(), to_float);
        set_floats();
        return pairs_;
    }

    /// For a stage that knows the floats to be exact samples that were only delayed.
    void restore_exact() noexcept {
        if (pairs_.size() > 1) return;
        std::ranges::transform(pairs_[0], exact_.begin(), to_exact);
        set_exact();
    }

    std::size_t size = 0;  ///< in frames
    LocalTime heard;       ///< when the first frame leaves the card's output
    double stretch = 0;    ///< as in Presentation
    const Controls* controls = nullptr;
    std::uint8_t* out = nullptr;
    bool has_music = false;
    bool has_overlay = false;
    bool cut = false;  ///< the music has been cleared, so what filters hold of it must go too

private:
    enum class Content { silence, exact, floats };

    Content content_ = Content::silence;
    std::array<Frame, kMaxFrames> exact_{};
    std::vector<std::array<FloatFrame, kMaxFrames>> floats_;
    std::vector<std::span<FloatFrame>> pairs_;
};

/// What stages are made from, on the decoder thread, each time that a device is opened.
struct StageSetup {
    const DeviceFormat& format;
    FrameQueue& queue;
    SharedPlaybackState& shared;
    Overlay* overlay;      ///< or null
    FilterLanes* filters;  ///< or null
};

/// One step of the audio thread's work. process() never allocates, locks, logs or frees.
/// describe() says on the control thread what process() does with those settings.
template <typename T>
concept Stage = std::constructible_from<T, const StageSetup&> &&
    requires(T stage, AudioBlock& block, const PathSettings& settings, SignalPath& path) {
    { stage.process(block) }
    noexcept;
    T::describe(settings, path);
};

/// Runs and describes the same list of stages, so that the description cannot leave one out.
/// Audio thread, except for describe().
template <Stage... Stages>
class StageChain {
public:
    explicit StageChain(const StageSetup& setup) : stages_{setup_for<Stages>(setup)...} {}

    void process(AudioBlock& block) noexcept { (std::get<Stages>(stages_).process(block), ...); }
    static void describe(const PathSettings& settings, SignalPath& path) {
        (Stages::describe(settings, path), ...);
    }
    template <Stage One>
    One& get() noexcept {
        return std::get<One>(stages_);
    }

private:
    template <typename>
    static const StageSetup& setup_for(const StageSetup& setup) noexcept {
        return setup;
    }

    std::tuple<Stages...> stages_;
};

}  // namespace sendspind
