# Not into /etc, where installing again would replace the user's own.
install_data('sendspind.conf', install_dir: get_option('datadir') / 'doc/sendspind/examples')
subdir('completions')
if with_server
  install_data(
    'sendspind-server.conf',
    install_dir: get_option('datadir') / 'doc/sendspind-server/examples',
  )
endif
