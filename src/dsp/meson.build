# The kernels depend on no library, so that the tests can cross-compile them alone.
kernel_sources = files('kernels.cpp', 'kernels_avx2.cpp', 'kernels_neon.cpp', 'kernels_scalar.cpp')

dsp_deps = [base_dep, dependency('soxr'), dependency('kissfft-float', include_type: 'system')]
dsp_dep = declare_dependency(
  link_with: static_library(
    'dsp',
    kernel_sources,
    'biquad.cpp',
    'channel_map.cpp',
    'convolver.cpp',
    'drift_resampler.cpp',
    'fft.cpp',
    'gain.cpp',
    'limiter.cpp',
    'minimum_phase.cpp',
    'rate_converter.cpp',
    'sample_reader.cpp',
    'sample_writer.cpp',
    'sinc.cpp',
    'frame_stuffer.cpp',
    dependencies: dsp_deps,
    override_options: quick + ['unity=off'],  # the kernels share their private names
  ),
  dependencies: dsp_deps,
)
