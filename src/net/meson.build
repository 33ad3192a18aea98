net_deps = [
  protocol_dep,
  dependency('libwebsockets', version: '>= 4.1', include_type: 'system'),
  dependency('libuv', version: '>= 1.44'),
]
net_dep = declare_dependency(
  link_with: static_library(
    'net',
    'address.cpp',
    'dialer.cpp',
    'listener.cpp',
    'resolver.cpp',
    'url.cpp',
    'websocket.cpp',
    'websocket_hub.cpp',
    dependencies: net_deps,
  ),
  dependencies: net_deps,
)
