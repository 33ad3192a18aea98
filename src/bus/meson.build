# What the daemon and its clients share: no audio library comes with it.
sdbus = dependency('sdbus-c++', version: '>= 1.2')
sdbus_dep = declare_dependency(
  compile_args: '-DSDBUS_MAJOR=' + sdbus.version().split('.')[0],
  dependencies: [base_dep, sdbus],
)
