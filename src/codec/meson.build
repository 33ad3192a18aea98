codec_deps = [dsp_dep, dependency('flac'), dependency('opus', include_type: 'system')]
codec_dep = declare_dependency(
  link_with: static_library(
    'codec',
    'decoder.cpp',
    'encoder.cpp',
    'flac_decoder.cpp',
    'format.cpp',
    'opus_decoder.cpp',
    'pcm_decoder.cpp',
    dependencies: codec_deps,
    override_options: quick,
  ),
  dependencies: codec_deps,
)
