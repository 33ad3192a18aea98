#include "dsp/kernels.hpp"

#if defined(__aarch64__)

#include <arm_neon.h>
#include <sys/auxv.h>

namespace sendspind {
namespace {

void split(std::span<const Frame> in, float* left, float* right) noexcept {
    std::size_t i = 0;
    for (; i + 4 <= in.size(); i += 4) {
        const int32x4x2_t channels = vld2q_s32(&in[i].left);
        vst1q_f32(left + i, vcvtq_n_f32_s32(channels.val[0], 31));
        vst1q_f32(right + i, vcvtq_n_f32_s32(channels.val[1], 31));
    }
    scalar_kernels().split(in.subspan(i), left + i, right + i);
}

float32x4_t weights(const float* half_group, float32x4_t x) noexcept {
    float32x4_t sum = vfmaq_f32(vld1q_f32(half_group + 16), vld1q_f32(half_group + 24), x);
    sum = vfmaq_f32(vld1q_f32(half_group + 8), sum, x);
    return vfmaq_f32(vld1q_f32(half_group), sum, x);
}

void resample(const PolyphaseTable& table, const float* left, const float* right,
              std::uint64_t position, std::uint64_t step, std::span<FloatFrame> out) noexcept {
    for (FloatFrame& frame : out) {
        const float* row = table.row(position);
        const float32x4_t x = vdupq_n_f32(PolyphaseTable::x(position));
        const float* l = left + (position >> 32U);
        const float* r = right + (position >> 32U);
        // Two sums for each channel, so that one need not wait for the other.
        float32x4_t l0 = vdupq_n_f32(0);
        float32x4_t l1 = l0;
        float32x4_t r0 = l0;
        float32x4_t r1 = l0;
        for (std::size_t tap = 0; tap < table.taps; tap += 8, row += 32) {
            const float32x4_t w0 = weights(row, x);
            const float32x4_t w1 = weights(row + 4, x);
            l0 = vfmaq_f32(l0, w0, vld1q_f32(l + tap));
            r0 = vfmaq_f32(r0, w0, vld1q_f32(r + tap));
            l1 = vfmaq_f32(l1, w1, vld1q_f32(l + tap + 4));
            r1 = vfmaq_f32(r1, w1, vld1q_f32(r + tap + 4));
        }
        frame = {vaddvq_f32(l0 + l1), vaddvq_f32(r0 + r1)};
        position += step;
    }
}

void gain(std::span<FloatFrame> frames, float gain, float slope) noexcept {
    float32x4_t index = {0, 0, 1, 1};
    std::size_t i = 0;
    for (; i + 2 <= frames.size(); i += 2) {
        const float32x4_t factor = vfmaq_n_f32(vdupq_n_f32(gain), index, slope);
        vst1q_f32(&frames[i].left, vld1q_f32(&frames[i].left) * factor);
        index += vdupq_n_f32(2);
    }
    scalar_kernels().gain(frames.subspan(i), gain + static_cast<float>(i) * slope, slope);
}

float32x4_t triangular(std::uint32_t* lanes) noexcept {
    uint32x4_t state = vld1q_u32(lanes);
    state ^= vshlq_n_u32(state, 13);
    state ^= vshrq_n_u32(state, 17);
    state ^= vshlq_n_u32(state, 5);
    vst1q_u32(lanes, state);
    const uint32x4_t difference = vshrq_n_u32(state, 16) - (state & vdupq_n_u32(0xffff));
    return vcvtq_n_f32_s32(vreinterpretq_s32_u32(difference), 16);
}

void quantise(std::span<const FloatFrame> in, Frame* out, int bits, DitherState* dither) noexcept {
    const Quantiser q{bits};
    const std::size_t whole = in.size() / 4 * 4;
    for (std::size_t i = 0; i < whole; i += 2) {
        float32x4_t value = vmulq_n_f32(vld1q_f32(&in[i].left), q.scale);
        if (dither != nullptr) {
            const float32x4_t noise = triangular(&dither->lanes[2 * i % dither->lanes.size()]);
            value = vbslq_f32(vceqzq_f32(value), value, value + noise);
        }
        value = vminq_f32(vmaxq_f32(value, vdupq_n_f32(-q.scale)), vdupq_n_f32(q.highest));
        vst1q_s32(&out[i].left, vshlq_s32(vcvtnq_s32_f32(value), vdupq_n_s32(q.shift)));
    }
    scalar_kernels().quantise(in.subspan(whole), out + whole, bits, dither);
}

void pack(std::span<const Frame> in, std::uint8_t* out, int bytes) noexcept {
    std::size_t i = 0;
    for (; i + 8 <= in.size(); i += 8) {
        // One vector for each byte of a sample.
        const uint8x16x4_t planes = vld4q_u8(reinterpret_cast<const std::uint8_t*>(&in[i]));
        std::uint8_t* to = out + 2 * i * bytes;
        if (bytes == 2) {
            vst2q_u8(to, (uint8x16x2_t{{planes.val[2], planes.val[3]}}));
        } else {
            vst3q_u8(to, (uint8x16x3_t{{planes.val[1], planes.val[2], planes.val[3]}}));
        }
    }
    scalar_kernels().pack(in.subspan(i), out + 2 * i * bytes, bytes);
}

void interpolate(const float* rows, std::size_t taps, const float* in, std::uint64_t position,
                 std::uint64_t step, std::span<float> out) noexcept {
    for (float& sample : out) {
        const SincPhase phase{position};
        const float* row = rows + phase.row * taps;
        const float* from = in + (position >> 32U);
        float32x4_t before = vdupq_n_f32(0);
        float32x4_t after = vdupq_n_f32(0);
        for (std::size_t k = 0; k < taps; k += 4) {
            before = vfmaq_f32(before, vld1q_f32(row + k), vld1q_f32(from + k));
            after = vfmaq_f32(after, vld1q_f32(row + taps + k), vld1q_f32(from + k));
        }
        sample = vaddvq_f32(vfmaq_n_f32(before, vsubq_f32(after, before), phase.beyond));
        position += step;
    }
}

void filter(std::span<const float> left_taps, const float* right_taps, const float* in,
            std::span<float> left, float* right) noexcept {
    for (std::size_t i = 0; i < left.size(); i += 16) {
        std::array<float32x4x2_t, 4> sums{};
        for (std::size_t k = 0; k < left_taps.size(); ++k) {
#pragma GCC unroll 4
            for (std::size_t v = 0; v < sums.size(); ++v) {
                const float32x4_t x = vld1q_f32(in + i + k + 4 * v);
                sums[v].val[0] = vfmaq_n_f32(sums[v].val[0], x, left_taps[k]);
                sums[v].val[1] = vfmaq_n_f32(sums[v].val[1], x, right_taps[k]);
            }
        }
        for (std::size_t v = 0; v < sums.size(); ++v) {
            vst1q_f32(&left[i + 4 * v], sums[v].val[0]);
            vst1q_f32(&right[i + 4 * v], sums[v].val[1]);
        }
    }
}

}  // namespace

const Kernels* neon_kernels() noexcept {
    static constexpr Kernels kKernels{"NEON",   split, resample,    gain,
                                      quantise, pack,  interpolate, filter};
    return (getauxval(AT_HWCAP) & HWCAP_ASIMD) != 0 ? &kKernels : nullptr;
}

}  // namespace sendspind

#else

const sendspind::Kernels* sendspind::neon_kernels() noexcept {
    return nullptr;
}

#endif
