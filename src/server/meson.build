server_deps = [net_dep, queue_dep]
server_dep = declare_dependency(
  link_with: static_library(
    'server',
    'artwork_feed.cpp',
    'audio_feed.cpp',
    'cover_cache.cpp',
    'pairing_attempt.cpp',
    'peer.cpp',
    'peer_pairing.cpp',
    'player_profile.cpp',
    'reception.cpp',
    'registry.cpp',
    'roster.cpp',
    'server.cpp',
    'server_reports.cpp',
    'server_session.cpp',
    'timeline.cpp',
    'transport.cpp',
    dependencies: server_deps,
  ),
  dependencies: server_deps,
)
