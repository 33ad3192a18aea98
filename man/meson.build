install_man('sendspinctl.1', 'sendspind.1', 'sendspind.conf.5')
if with_server
  install_man('sendspind-server.1')
endif
