clock_deps = [base_dep]
clock_dep = declare_dependency(
  link_with: static_library(
    'clock',
    'clock_envelope.cpp',
    'clock_sync.cpp',
    'card_clock.cpp',
    'time_filter.cpp',
    dependencies: clock_deps,
    override_options: quick,
  ),
  dependencies: clock_deps,
)
