#include "dsp/kernels.hpp"

#if defined(__x86_64__)

#include <immintrin.h>

// An attribute, not a compiler flag, so that no inline function from a header is built for AVX2
// and then shared with code that runs on any processor.
#define AVX2 [[gnu::target("avx2,fma")]]

namespace sendspind {
namespace {

constexpr std::size_t kFramesPerVector = 4;

AVX2 __m256i load(const void* from) noexcept {
    return _mm256_loadu_si256(static_cast<const __m256i*>(from));
}

AVX2 void store(void* to, __m256i value) noexcept {
    _mm256_storeu_si256(static_cast<__m256i*>(to), value);
}

AVX2 void split(std::span<const Frame> in, float* left, float* right) noexcept {
    const __m256i by_channel = _mm256_setr_epi32(0, 2, 4, 6, 1, 3, 5, 7);
    std::size_t i = 0;
    for (; i + kFramesPerVector <= in.size(); i += kFramesPerVector) {
        const __m256i sorted = _mm256_permutevar8x32_epi32(load(&in[i]), by_channel);
        const __m256 samples = _mm256_cvtepi32_ps(sorted) * _mm256_set1_ps(1 / kFullScale);
        _mm256_storeu2_m128(right + i, left + i, samples);
    }
    scalar_kernels().split(in.subspan(i), left + i, right + i);
}

AVX2 __m256 weights(const float* group, __m256 x) noexcept {
    __m256 sum = _mm256_fmadd_ps(_mm256_loadu_ps(group + 24), x, _mm256_loadu_ps(group + 16));
    sum = _mm256_fmadd_ps(sum, x, _mm256_loadu_ps(group + 8));
    return _mm256_fmadd_ps(sum, x, _mm256_loadu_ps(group));
}

AVX2 void resample(const PolyphaseTable& table, const float* left, const float* right,
                   std::uint64_t position, std::uint64_t step, std::span<FloatFrame> out) noexcept {
    for (FloatFrame& frame : out) {
        const float* row = table.row(position);
        const __m256 x = _mm256_set1_ps(PolyphaseTable::x(position));
        const float* l = left + (position >> 32U);
        const float* r = right + (position >> 32U);
        // Two sums for each channel, so that one need not wait for the other.
        __m256 l0 = _mm256_setzero_ps();
        __m256 l1 = l0;
        __m256 r0 = l0;
        __m256 r1 = l0;
        for (std::size_t tap = 0; tap < table.taps; tap += 16, row += 64) {
            const __m256 w0 = weights(row, x);
            const __m256 w1 = weights(row + 32, x);
            l0 = _mm256_fmadd_ps(w0, _mm256_loadu_ps(l + tap), l0);
            r0 = _mm256_fmadd_ps(w0, _mm256_loadu_ps(r + tap), r0);
            l1 = _mm256_fmadd_ps(w1, _mm256_loadu_ps(l + tap + 8), l1);
            r1 = _mm256_fmadd_ps(w1, _mm256_loadu_ps(r + tap + 8), r1);
        }
        const __m256 pairs = _mm256_hadd_ps(l0 + l1, r0 + r1);
        const __m128 halves = _mm256_castps256_ps128(pairs) + _mm256_extractf128_ps(pairs, 1);
        const __m128 sums = _mm_hadd_ps(halves, halves);
        frame = {sums[0], sums[1]};
        position += step;
    }
}

AVX2 void gain(std::span<FloatFrame> frames, float gain, float slope) noexcept {
    __m256 index = _mm256_setr_ps(0, 0, 1, 1, 2, 2, 3, 3);
    std::size_t i = 0;
    for (; i + kFramesPerVector <= frames.size(); i += kFramesPerVector) {
        const __m256 factor = _mm256_fmadd_ps(index, _mm256_set1_ps(slope), _mm256_set1_ps(gain));
        _mm256_storeu_ps(&frames[i].left, _mm256_loadu_ps(&frames[i].left) * factor);
        index += _mm256_set1_ps(kFramesPerVector);
    }
    scalar_kernels().gain(frames.subspan(i), gain + static_cast<float>(i) * slope, slope);
}

AVX2 __m256 triangular(__m256i& state) noexcept {
    state ^= _mm256_slli_epi32(state, 13);
    state ^= _mm256_srli_epi32(state, 17);
    state ^= _mm256_slli_epi32(state, 5);
    const __m256 high = _mm256_cvtepi32_ps(_mm256_srli_epi32(state, 16));
    const __m256 low = _mm256_cvtepi32_ps(state & _mm256_set1_epi32(0xffff));
    return (high - low) * _mm256_set1_ps(0x1p-16F);
}

AVX2 void quantise(std::span<const FloatFrame> in, Frame* out, int bits,
                   DitherState* dither) noexcept {
    const Quantiser q{bits};
    const __m256 scale = _mm256_set1_ps(q.scale);
    const __m256 highest = _mm256_set1_ps(q.highest);
    __m256i state = dither != nullptr ? load(dither->lanes.data()) : _mm256_setzero_si256();
    std::size_t i = 0;
    for (; i + kFramesPerVector <= in.size(); i += kFramesPerVector) {
        __m256 value = _mm256_loadu_ps(&in[i].left) * scale;
        if (dither != nullptr) {
            const __m256 sounding = _mm256_cmp_ps(value, _mm256_setzero_ps(), _CMP_NEQ_OQ);
            value += _mm256_and_ps(triangular(state), sounding);
        }
        value = _mm256_min_ps(_mm256_max_ps(value, -scale), highest);
        store(out + i, _mm256_slli_epi32(_mm256_cvtps_epi32(value), q.shift));
    }
    if (dither != nullptr) store(dither->lanes.data(), state);
    scalar_kernels().quantise(in.subspan(i), out + i, bits, dither);
}

AVX2 void pack(std::span<const Frame> in, std::uint8_t* out, int bytes) noexcept {
    // Gather the wanted bytes within each half, and then close the gap between the halves.
    const bool two = bytes == 2;
    const __m256i wanted = _mm256_broadcastsi128_si256(
        two ? _mm_setr_epi8(2, 3, 6, 7, 10, 11, 14, 15, 0, 0, 0, 0, 0, 0, 0, 0)
            : _mm_setr_epi8(1, 2, 3, 5, 6, 7, 9, 10, 11, 13, 14, 15, 0, 0, 0, 0));
    const __m256i close =
        two ? _mm256_setr_epi32(0, 1, 4, 5, 0, 0, 0, 0) : _mm256_setr_epi32(0, 1, 2, 4, 5, 6, 0, 0);
    std::size_t i = 0;
    for (; i + kFramesPerVector <= in.size(); i += kFramesPerVector) {
        const __m256i packed =
            _mm256_permutevar8x32_epi32(_mm256_shuffle_epi8(load(&in[i]), wanted), close);
        auto* to = reinterpret_cast<__m128i*>(out + 2 * i * bytes);
        _mm_storeu_si128(to, _mm256_castsi256_si128(packed));
        if (!two) _mm_storeu_si64(to + 1, _mm256_extracti128_si256(packed, 1));
    }
    scalar_kernels().pack(in.subspan(i), out + 2 * i * bytes, bytes);
}

}  // namespace

const Kernels* avx2_kernels() noexcept {
    static constexpr Kernels kKernels{"AVX2", split, resample, gain, quantise, pack};
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? &kKernels : nullptr;
}

}  // namespace sendspind

#else

const sendspind::Kernels* sendspind::avx2_kernels() noexcept {
    return nullptr;
}

#endif
