protocol_deps = [codec_dep, dependency('libcrypto', version: '>= 3.0'), dependency('libsodium')]
protocol_dep = declare_dependency(
  link_with: static_library(
    'protocol',
    'activation.cpp',
    'artwork.cpp',
    'base64.cpp',
    'clock_sync.cpp',
    'cpace.cpp',
    'crypto.cpp',
    'encrypted_session.cpp',
    'fragments.cpp',
    'group_state.cpp',
    'messages.cpp',
    'noise.cpp',
    'pairing_codes.cpp',
    'pairing_exchange.cpp',
    'plaintext_session.cpp',
    'session.cpp',
    'time_filter.cpp',
    dependencies: protocol_deps,
  ),
  dependencies: protocol_deps,
)
