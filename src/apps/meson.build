sendspind = executable(
  'sendspind',
  'sendspind.cpp',
  'sendspind_options.cpp',
  dependencies: [player_dep, dependency('CLI11', include_type: 'system')],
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
