base_deps = [
  dependency('threads'),
  dependency('fmt', include_type: 'system'),
  dependency('spdlog', include_type: 'system'),
  dependency('simdjson', include_type: 'system'),
]
base_dep = declare_dependency(
  link_with: static_library(
    'base',
    'event_loop.cpp',
    'file.cpp',
    'finding.cpp',
    'json.cpp',
    'log.cpp',
    'process.cpp',
    'realtime.cpp',
    'resume_watch.cpp',
    'text.cpp',
    'worker.cpp',
    include_directories: src_include,
    dependencies: base_deps,
  ),
  include_directories: src_include,
  dependencies: base_deps,
)
