playback_dep = declare_dependency(
  link_with: static_library(
    'playback',
    'decode_ahead.cpp',
    'drift_servo.cpp',
    'filter_stages.cpp',
    'packet_queue.cpp',
    'paged_fifo.cpp',
    'renderer.cpp',
    'scheduler.cpp',
    'stages.cpp',
    'timeline_reader.cpp',
    'timing_needs.cpp',
    dependencies: [protocol_dep, eq_dep],
    override_options: quick,
  ),
  dependencies: [protocol_dep, eq_dep],
)
