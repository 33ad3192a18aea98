src_include = include_directories('.')

# One static library for each folder. A folder includes only from those above it.
subdir('base')
subdir('dsp')
subdir('codec')
subdir('protocol')
subdir('net')
subdir('playback')
subdir('output')
subdir('player')
subdir('bus')
subdir('ctl')
subdir('apps')
