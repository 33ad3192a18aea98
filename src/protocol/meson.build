protocol_deps = [clock_dep, codec_dep, crypto_dep]
protocol_dep = declare_dependency(
  link_with: static_library(
    'protocol',
    'activation.cpp',
    'encrypted_session.cpp',
    'fragments.cpp',
    'group_state.cpp',
    'messages.cpp',
    'pairing_binding.cpp',
    'pairing_codes.cpp',
    'pairing_exchange.cpp',
    'plaintext_session.cpp',
    'server_session.cpp',
    'session.cpp',
    'roles/artwork_messages.cpp',
    'roles/color_messages.cpp',
    'roles/player_messages.cpp',
    'roles/source_messages.cpp',
    'roles/visualizer_messages.cpp',
    dependencies: protocol_deps,
  ),
  dependencies: protocol_deps,
)
