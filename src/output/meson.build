output_deps = [playback_dep, dependency('alsa')]
output_dep = declare_dependency(
  link_with: static_library(
    'output',
    'alsa_devices.cpp',
    'alsa_output.cpp',
    'alsa_pcm.cpp',
    dependencies: output_deps,
  ),
  dependencies: output_deps,
)
