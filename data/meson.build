# Not into /etc, where installing again would replace the user's own.
install_data('sendspind.conf', install_dir: get_option('datadir') / 'doc/sendspind/examples')
subdir('completions')
