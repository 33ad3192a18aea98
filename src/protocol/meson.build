protocol_deps = [codec_dep, dependency('libcrypto', version: '>= 3.0')]
protocol_dep = declare_dependency(
  link_with: static_library(
    'protocol',
    'activation.cpp',
    'base64.cpp',
    'clock_sync.cpp',
    'crypto.cpp',
    'encrypted_session.cpp',
    'fragments.cpp',
    'messages.cpp',
    'noise.cpp',
    'plaintext_session.cpp',
    'session.cpp',
    'time_filter.cpp',
    dependencies: protocol_deps,
  ),
  dependencies: protocol_deps,
)
