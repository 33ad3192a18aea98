#include "dsp/fft.hpp"

#include <kiss_fftr.h>

#include <cassert>

#include "base/handle.hpp"

namespace sendspind {

static_assert(sizeof(kiss_fft_cpx) == sizeof(Complex));

struct RealFft::Plans {
    Handle<kiss_fftr_state, free> forward;
    Handle<kiss_fftr_state, free> inverse;
};

RealFft::RealFft(std::size_t size) : size_{size}, plans_{std::make_unique<Plans>()} {
    assert(size % 2 == 0);
    plans_->forward.reset(kiss_fftr_alloc(static_cast<int>(size), 0, nullptr, nullptr));
    plans_->inverse.reset(kiss_fftr_alloc(static_cast<int>(size), 1, nullptr, nullptr));
    if (!plans_->forward || !plans_->inverse) throw std::bad_alloc{};
}

RealFft::~RealFft() = default;

void RealFft::forward(std::span<const float> signal, std::span<Complex> spectrum) noexcept {
    assert(signal.size() == size_ && spectrum.size() == bins());
    kiss_fftr(plans_->forward.get(), signal.data(),
              reinterpret_cast<kiss_fft_cpx*>(spectrum.data()));
}

void RealFft::inverse(std::span<const Complex> spectrum, std::span<float> signal) noexcept {
    assert(signal.size() == size_ && spectrum.size() == bins());
    kiss_fftri(plans_->inverse.get(), reinterpret_cast<const kiss_fft_cpx*>(spectrum.data()),
               signal.data());
}

}  // namespace sendspind
