# Only the headers: the library is loaded when it is needed.
pipewire_dep = dependency(
  'libpipewire-0.3',
  version: '>= 0.3.50',
  required: get_option('pipewire'),
  include_type: 'system',
).partial_dependency(compile_args: true, includes: true)
pipewire_sources = files(
  'pipewire_client.cpp',
  'pipewire_feeder.cpp',
  'pipewire_library.cpp',
  'pipewire_output.cpp',
  'pipewire_volume.cpp',
)

output_deps = [playback_dep, dependency('alsa'), dependency('dl')]
output_dep = declare_dependency(
  link_with: static_library(
    'output',
    'alsa_control.cpp',
    'alsa_devices.cpp',
    'alsa_edge.cpp',
    'alsa_mixer.cpp',
    'alsa_output.cpp',
    'alsa_pcm.cpp',
    'make_output.cpp',
    'output.cpp',
    'paced_output.cpp',
    pipewire_dep.found() ? pipewire_sources : [],
    # PipeWire's macros are GNU C.
    cpp_args: pipewire_dep.found() ? ['-DSENDSPIND_PIPEWIRE', '-Wno-pedantic'] : [],
    dependencies: [output_deps, pipewire_dep],
  ),
  dependencies: output_deps,
)
