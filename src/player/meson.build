player_deps = [net_dep, output_dep]
player_dep = declare_dependency(
  link_with: static_library(
    'player',
    'admission.cpp',
    'connection.cpp',
    'engine.cpp',
    'formats.cpp',
    'player_role.cpp',
    'rendezvous.cpp',
    'state_store.cpp',
    'switchboard.cpp',
    'zone.cpp',
    dependencies: player_deps,
  ),
  dependencies: player_deps,
)
