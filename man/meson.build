install_man('sendspind.1', 'sendspind.conf.5')
