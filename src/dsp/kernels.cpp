#include "dsp/kernels.hpp"

namespace sendspind {

const Kernels& kernels() noexcept {
    if (const Kernels* avx2 = avx2_kernels()) return *avx2;
    if (const Kernels* neon = neon_kernels()) return *neon;
    return scalar_kernels();
}

}  // namespace sendspind
