#pragma once

#include <complex>
#include <memory>
#include <span>

namespace sendspind {

using Complex = std::complex<float>;

/// The Fourier transform of real signals of one even size, by KissFFT. Neither direction scales,
/// so the two together multiply by the size. Only the constructor allocates. One thread at a time.
class RealFft {
public:
    explicit RealFft(std::size_t size);
    ~RealFft();

    [[nodiscard]] std::size_t size() const noexcept { return size_; }
    /// From 0 Hz to half the rate.
    [[nodiscard]] std::size_t bins() const noexcept { return size_ / 2 + 1; }

    void forward(std::span<const float> signal, std::span<Complex> spectrum) noexcept;
    void inverse(std::span<const Complex> spectrum, std::span<float> signal) noexcept;

private:
    struct Plans;

    std::size_t size_;
    std::unique_ptr<Plans> plans_;
};

}  // namespace sendspind
