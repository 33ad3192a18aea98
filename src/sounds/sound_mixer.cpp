#include "sounds/sound_mixer.hpp"

#include "base/size.hpp"

namespace sendspind {
namespace {

// In seconds, for the whole way between silence and full level.
constexpr float kDuckingTime = 0.05F;
constexpr float kLiftingTime = 0.3F;
constexpr float kLimiterRecoveryTime = 0.1F;

constexpr int kBlocksInBus = 5;

}  // namespace

void SoundMixer::start(Voice& voice) noexcept {
    ++work_;
    starts_.push(&voice);
}

std::optional<SoundMixer::Ended> SoundMixer::take_ended() noexcept {
    if (ended_.readable() == 0) return std::nullopt;
    const Ended first = ended_[0];
    ended_.pop();
    return first;
}

void SoundMixer::open(int rate) {
    const double ratio = 1.0 * kSoundRate / rate;
    frame_time_ = 1 / static_cast<float>(rate);
    step_ = std::llround(ratio * 0x1p32);
    const auto reach = std::min(kLongestReach, 32 * static_cast<std::size_t>(std::ceil(ratio)));
    if (rate == kSoundRate) {
        converter_.reset();
    } else {
        converter_.emplace(2 * reach, std::min(1.0, 1 / ratio));
    }
    bus_ = {};
    held_ = converter_ ? reach : 0;
    position_ = std::uint64_t{held_} << 32U;
}

void SoundMixer::take_starts() noexcept {
    for (; starts_.readable() > 0; starts_.pop()) {
        voices_[playing_++] = starts_[0];
        if (engaged_) --work_;
        engaged_ = true;
        quiet_blocks_ = 0;
    }
}

void SoundMixer::retire(std::size_t index, bool unheard) noexcept {
    ended_.push({std::exchange(voices_[index], voices_[playing_ - 1]), unheard});
    --playing_;
    news_.signal();
}

void SoundMixer::rest() noexcept {
    duck_ = limiter_ = 1;
    if (!engaged_) return;
    engaged_ = false;
    --work_;
    news_.signal();
}

/// Loops wait for the device. A doorbell that came later would only mislead.
void SoundMixer::abandon() noexcept {
    take_starts();
    for (std::size_t i = playing_; i-- > 0;) {
        const Voice::Controls& controls = voices_[i]->controls();
        if (controls.stop || !controls.loop) retire(i, !controls.stop);
    }
    if (playing_ == 0) rest();
}

void SoundMixer::render_block() noexcept {
    StereoBlock sum{};
    duck_wanted_ = 1;
    quiet_blocks_ = playing_ == 0 ? quiet_blocks_ + 1 : 0;
    for (std::size_t i = playing_; i-- > 0;) {
        duck_wanted_ = std::min(duck_wanted_, voices_[i]->controls().duck);
        if (!voices_[i]->render(sum)) retire(i, false);
    }
    const std::size_t spent = to_size(position_ >> 32U) - (converter_ ? converter_->reach() : 0);
    for (std::size_t side = 0; side < 2; ++side) {
        float* rest = std::shift_left(bus_[side].data(), &bus_[side][held_],
                                      static_cast<std::ptrdiff_t>(spent));
        std::ranges::copy(sum[side], rest);
    }
    held_ += kSoundBlock - spent;
    position_ -= std::uint64_t{spent} << 32U;
}

/// At the device's rate. Returns how many frames it gave.
std::size_t SoundMixer::pull(std::size_t max, StereoBlock& out) noexcept {
    const auto end = [&] {
        return std::uint64_t{held_ - (converter_ ? converter_->reach() : 0)} << 32U;
    };
    while (position_ >= end()) render_block();
    const std::size_t n = to_size(std::min<std::uint64_t>(std::min(max, kSoundBlock),
                                                          (end() - position_ + step_ - 1) / step_));
    for (std::size_t side = 0; side < 2; ++side) {
        if (converter_) {
            converter_->read(bus_[side].data(), position_, step_, std::span{out[side]}.first(n));
        } else {
            std::copy_n(&bus_[side][to_size(position_ >> 32U)], n, out[side].begin());
        }
    }
    position_ += n * step_;
    return n;
}

void SoundMixer::duck(ChannelPairs music, std::size_t from, std::size_t n) noexcept {
    if (duck_ == 1 && duck_wanted_ == 1) return;
    for (std::size_t i = from; i < from + n; ++i) {
        duck_ = std::clamp(duck_wanted_, duck_ - frame_time_ / kDuckingTime,
                           duck_ + frame_time_ / kLiftingTime);
        for (const auto pair : music) pair[i] = {pair[i].left * duck_, pair[i].right * duck_};
    }
}

/// The sum is held within full scale, so that the room's volume bounds it as it does the music.
void SoundMixer::add(const StereoBlock& sounds, std::span<FloatFrame> out) noexcept {
    for (std::size_t i = 0; i < out.size(); ++i) {
        const float left = out[i].left + sounds[0][i];
        const float right = out[i].right + sounds[1][i];
        const float peak =
            quiet_blocks_ > kBlocksInBus ? 1 : std::max({std::abs(left), std::abs(right), 1.0F});
        limiter_ = std::min(limiter_ + frame_time_ / kLimiterRecoveryTime, 1 / peak);
        out[i] = {left * limiter_, right * limiter_};
    }
}

void SoundMixer::mix(ChannelPairs music, std::span<FloatFrame> sound,
                     const Presentation& /*when*/) noexcept {
    take_starts();
    StereoBlock sounds;
    for (std::size_t done = 0; done < sound.size();) {
        const std::size_t n = pull(sound.size() - done, sounds);
        duck(music, done, n);
        add(sounds, sound.subspan(done, n));
        done += n;
    }
    if (quiet_blocks_ > kBlocksInBus && duck_ == 1 && limiter_ == 1) rest();
}

}  // namespace sendspind
