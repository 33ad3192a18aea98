install_man('sendspinctl.1', 'sendspind.1', 'sendspind.conf.5')
