# The command line speaks only D-Bus: no audio library may come in here.
ctl_deps = [
  sdbus_dep,
  dependency('libqrencode', include_type: 'system'),
  dependency('ncursesw', include_type: 'system'),
]
ctl_dep = declare_dependency(
  link_with: static_library(
    'ctl',
    'arguments.cpp',
    'commands.cpp',
    'controls.cpp',
    'dashboard.cpp',
    'doctor.cpp',
    'fields.cpp',
    'finder.cpp',
    'interrupts.cpp',
    'layout.cpp',
    'link.cpp',
    'pair.cpp',
    'pairings.cpp',
    'plot.cpp',
    'qr.cpp',
    'reports.cpp',
    'request.cpp',
    'room.cpp',
    'screen.cpp',
    'subscription.cpp',
    'top.cpp',
    dependencies: ctl_deps,
  ),
  dependencies: sdbus_dep,
)
