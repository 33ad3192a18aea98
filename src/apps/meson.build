apps_deps = [player_dep, dependency('libsystemd')]
apps_dep = declare_dependency(
  link_with: static_library(
    'apps',
    'aliases.cpp',
    'audio_options.cpp',
    'config_file.cpp',
    'sendspind_options.cpp',
    'sendspind_reload.cpp',
    'service_manager.cpp',
    'setting_table.cpp',
    dependencies: apps_deps,
  ),
  dependencies: apps_deps,
)

sendspind = executable(
  'sendspind',
  'sendspind.cpp',
  'sendspind_command_line.cpp',
  dependencies: [apps_dep, bus_dep, dependency('CLI11', include_type: 'system')],
  # Resolving symbols at start keeps the dynamic linker off the audio thread.
  link_args: ['-Wl,-z,now'],
  install: true,
)

sendspinctl = executable(
  'sendspinctl',
  'sendspinctl.cpp',
  dependencies: [ctl_dep, dependency('CLI11', include_type: 'system')],
  install: true,
)
