install_data('org.sendspind.Player.conf', install_dir: get_option('dbus_policy_dir'))
install_data(
  'org.sendspind.Pairing1.xml',
  'org.sendspind.Player1.xml',
  'org.sendspind.Sounds1.xml',
  'org.sendspind.Visualizer1.xml',
  install_dir: get_option('datadir') / 'dbus-1/interfaces',
)

if with_server
  install_data('org.sendspind.Server.conf', install_dir: get_option('dbus_policy_dir'))
  install_data('org.sendspind.Server1.xml', install_dir: get_option('datadir') / 'dbus-1/interfaces')
endif
