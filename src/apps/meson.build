cli11 = dependency('CLI11', include_type: 'system')

# What both daemons share.
daemon_deps = [net_dep, dependency('libsystemd')]
daemon_dep = declare_dependency(
  link_with: static_library(
    'daemon',
    'command_line.cpp',
    'common_options.cpp',
    'config_file.cpp',
    'daemon.cpp',
    'service_manager.cpp',
    'setting_table.cpp',
    dependencies: [daemon_deps, cli11],
  ),
  dependencies: daemon_deps,
)

apps_deps = [player_dep, daemon_dep]
apps_dep = declare_dependency(
  link_with: static_library(
    'apps',
    'aliases.cpp',
    'audio_options.cpp',
    'sendspind_options.cpp',
    'sendspind_reload.cpp',
    dependencies: apps_deps,
  ),
  dependencies: apps_deps,
)

sendspind = executable(
  'sendspind',
  'sendspind.cpp',
  dependencies: [apps_dep, bus_dep],
  # Resolving symbols at start keeps the dynamic linker off the audio thread.
  link_args: ['-Wl,-z,now'],
  install: true,
)

sendspinctl = executable(
  'sendspinctl',
  'sendspinctl.cpp',
  dependencies: [ctl_dep, cli11],
  install: true,
)

if with_server
  executable(
    'sendspind-server',
    'sendspind_server.cpp',
    'server_options.cpp',
    dependencies: [daemon_dep, server_bus_dep],
    install: true,
  )
endif
