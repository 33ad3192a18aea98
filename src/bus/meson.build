# What the daemon and its clients share: no audio library comes with it.
sdbus = dependency('sdbus-c++', version: '>= 1.2')
sdbus_dep = declare_dependency(
  compile_args: '-DSDBUS_MAJOR=' + sdbus.version().split('.')[0],
  dependencies: [base_dep, sdbus],
)

bus_deps = [player_dep, sdbus_dep]
bus_dep = declare_dependency(
  link_with: static_library(
    'bus',
    'bus_link.cpp',
    'bus_object.cpp',
    'bus_service.cpp',
    'mpris_object.cpp',
    'pairing_interface.cpp',
    'player_object.cpp',
    dependencies: bus_deps,
  ),
  dependencies: bus_deps,
)
