player_deps = [net_dep, output_dep]
player_dep = declare_dependency(
  link_with: static_library(
    'player',
    'admission.cpp',
    'connection.cpp',
    'cover_file.cpp',
    'engine.cpp',
    'formats.cpp',
    'now_playing.cpp',
    'pairing_desk.cpp',
    'pairing_limits.cpp',
    'player_role.cpp',
    'rendezvous.cpp',
    'snapshot.cpp',
    'state_files.cpp',
    'state_store.cpp',
    'switchboard.cpp',
    'trust.cpp',
    'zone.cpp',
    dependencies: player_deps,
  ),
  dependencies: player_deps,
)
