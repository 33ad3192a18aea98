api_dep = declare_dependency(
  link_with: static_library('api', 'record.cpp', 'signature.cpp', dependencies: base_dep),
  dependencies: base_dep,
)
